import { once } from 'node:events';
import { constants } from 'node:http2';
import { connect } from 'node:net';
import { beforeAll, beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { type Authority, makeAuthority, tlsDirWith } from '../kit/certificates.ts';
import { atEnd } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { answerTo, connectHttp2, send } from '../kit/http2-viewer.ts';
import { bytesOf } from '../kit/origin.ts';
import { freePort } from '../kit/ports.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { startTlsRig } from '../kit/tls-rig.ts';
import { until } from '../kit/until.ts';

const MAX_CONNECTIONS = 3;
const MAX_RESETS = 500;
const film = Buffer.concat(Array(24).fill(bytesOf('film', 2 ** 20)));
let rig: Rig;
let ca: Authority;
let port: number;

const metricIs = (name: string, value: number) =>
  until(`${name} is ${value}`, async () => (await rig.edges[0].metric(name)) === value);
const get = (path: string, more = '') => `GET ${path} HTTP/1.1\r\nhost: ${HOST}\r\n${more}\r\n`;
const getOnce = (path: string, more = '') => get(path, `connection: close\r\n${more}`);

function dial(text: string, to = rig.edges[0].options.listen.port) {
  const socket = connect(to, '127.0.0.1').on('error', () => {});
  atEnd(() => socket.destroy());
  socket.write(text);
  return socket;
}

async function expectAnswer(text: string, status: number) {
  const answer = Buffer.concat(await dial(text).toArray()).toString('latin1');
  expect(answer.slice(0, 12)).toBe(`HTTP/1.1 ${status}`);
  expect(answer.match(/^cache-status:/gm)).toHaveLength(1);
  expect(answer.match(/^access-control-allow-origin: \*/gm)).toHaveLength(1);
}

async function expectHttp2Answer(path: string, fields: Record<string, string>, status: number) {
  const { headers } = await answerTo(send(connectHttp2(port, ca.cert), path, fields));
  expect(headers).toMatchObject({ ':status': status, 'access-control-allow-origin': '*' });
  expect(headers).toHaveProperty('cache-status');
}

beforeAll(async () => {
  [ca, port] = [await makeAuthority(), await freePort()];
  const edge = {
    tlsListen: { host: '127.0.0.1', port },
    tlsDir: await tlsDirWith(ca.issue('edge', [HOST])),
    maxConnections: MAX_CONNECTIONS,
    timeouts: { headersMs: 700, uploadMs: 800, idleMs: 1200 },
  };
  rig = await startRig({ sites: ['a'], edge });
  rig.origin.add('/small.mp4', file(film.subarray(0, 1000)));
  rig.origin.add('/film.mp4', file(film));
  rig.origin.add('/in', (request) => request.resume());
});

beforeEach(async () => {
  await metricIs('connections', 0);
});

const post = (fields: string) => `POST /in HTTP/1.1\r\nhost: ${HOST}\r\n${fields}\r\n\r\n`;
const ranges = Array.from({ length: 17 }, (_, at) => `${at * 10}-${at * 10}`);

it.each([
  ['a large header', 431, get('/', `x: ${'a'.repeat(17_000)}\r\n`)],
  ['a long URL', 414, getOnce(`/${'a'.repeat(8200)}`)],
  ['too many ranges', 416, getOnce('/small.mp4', `range: bytes=${ranges}\r\n`)],
  ['no HTTP', 400, 'hello\r\n\r\n'],
  ['no Host', 400, 'GET / HTTP/1.1\r\nconnection: close\r\n\r\n'],
  ['two framings', 400, post('content-length: 3\r\ntransfer-encoding: chunked')],
  ['a bad chunk', 400, `${post('transfer-encoding: chunked')}zz\r\n`],
  ['an unknown expectation', 417, getOnce('/', 'expect: more\r\n')],
  ['two Hosts', 400, `GET / HTTP/1.1\r\nhost: ${HOST}\r\nHost: other\r\n\r\n`],
  [
    'another transfer coding',
    501,
    `PUT / HTTP/1.1\r\nhost: ${HOST}\r\ntransfer-encoding: gzip, chunked\r\n\r\n0\r\n\r\n`,
  ],
  [
    'chunks in HTTP/1.0',
    400,
    `PUT / HTTP/1.0\r\nhost: ${HOST}\r\ntransfer-encoding: chunked\r\n\r\n0\r\n\r\n`,
  ],
  ['CONNECT', 501, `CONNECT ${HOST}:443 HTTP/1.1\r\nhost: ${HOST}\r\n\r\n`],
  ['a slow header', 408, 'GET / HTTP/1.1\r\nho'],
  ['a slow upload', 408, `${post('content-length: 10')}half`],
])('HTTP/1.1 answers %s with %i', async (_, status, text) => {
  await expectAnswer(text, status);
  await metricIs('fetches', 0);
});

it.each([
  ['a large header', 431, '/', { x: 'a'.repeat(17_000) }],
  ['a long URL', 414, `/${'a'.repeat(8200)}`, {}],
  ['too many ranges', 416, '/small.mp4', { range: `bytes=${ranges}` }],
  ['two hosts', 400, '/', { host: 'other.test' }],
])('HTTP/2 answers %s with %i', (_, status, path, fields) => expectHttp2Answer(path, fields, status));

it('answers 503 past --max-connections, on both listeners', async () => {
  const held = Array.from({ length: MAX_CONNECTIONS }, () => dial(get('/_colorcdn/health')));
  await Promise.all(held.map((socket) => once(socket, 'data')));
  const { path, requests } = rig.origin.add('a.mp4', file(film));
  await Promise.all([expectAnswer(get(path), 503), expectHttp2Answer(path, {}, 503)]);
  held[0].destroy();
  await until('there is room', () => expectAnswer(getOnce('/small.mp4'), 200).then(() => true));
  expect(requests).toEqual([]);
});

it('drops clients that do not read, shake hands or ask', async () => {
  dial(get('/film.mp4'));
  const stream = send(connectHttp2(port, ca.cert), '/film.mp4');
  const mute = [dial('', port).resume(), connectHttp2(port, ca.cert)].map((each) => once(each, 'close'));
  await Promise.all([once(stream, 'response'), ...mute]);
  await metricIs('connections', 0);
  await metricIs('fetches', 0);
  expect(await rig.edges[0].metric('sent_bytes_total')).toBeLessThan(film.length);
});

it('ends a connection that keeps resetting streams', async () => {
  // Only resets may end a stream here: this edge has the usual timeouts, and its origin never answers.
  const patient = await startTlsRig();
  const { path, requests } = patient.origin.add('in', (request) => request.resume());
  // However slow the machine is, all resets fall within one window.
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
  onTestFinished(() => clock.mockRestore());
  const session = patient.http2();
  const goaway = new Promise((resolve) => session.once('goaway', resolve));
  await once(session, 'remoteSettings');
  for (let resets = 0; resets < MAX_RESETS; resets += 50) {
    const streams = Array.from({ length: 50 }, () => send(session, path, { ':method': 'PUT' }));
    await until('the origin has them', () => requests.length === resets + streams.length);
    expect(session.closed || session.destroyed).toBe(false);
    for (const stream of streams) stream.destroy(new Error('no longer wanted'));
  }
  expect(await goaway).toBe(constants.NGHTTP2_ENHANCE_YOUR_CALM);
  await patient.metricIs('fetches', 0);
});

it('answers a request that came in time, although the edge itself stalled past the limit', async () => {
  const socket = dial('');
  await metricIs('connections', 1);
  socket.write(get('/small.mp4'));
  // The edge runs in this process.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 800);
  expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 200 /);
  socket.destroy();
});

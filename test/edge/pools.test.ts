import { once } from 'node:events';
import type { ClientHttp2Session } from 'node:http2';
import { connect } from 'node:net';
import { beforeAll, beforeEach, expect, it, onTestFinished } from 'vitest';
import { clientOf, FairPool } from '../../packages/edge/src/concurrency/fair-pool.ts';
import { atEnd } from '../kit/cleanup.ts';
import { answerTo, send } from '../kit/http2-viewer.ts';
import { startRig } from '../kit/rig.ts';
import { barrier, file } from '../kit/scripted-origin.ts';
import { startTlsRig, type TlsRig } from '../kit/tls-rig.ts';
import { until } from '../kit/until.ts';
import { routeOf, view } from '../kit/viewer.ts';

const segment = file(Buffer.from('a segment'));
const GREEDY = '127.0.0.2';
let rig: TlsRig;

beforeAll(async () => {
  rig = await startTlsRig({
    maxConnections: 140,
    pools: { fetches: 16, uploads: 4, handshakes: 8, requests: 40 },
  });
  rig.origin.add('/silent.ts', (request) => request.resume());
});

beforeEach(async () => {
  await rig.metricIs('connections', 0);
  await rig.metricIs('fetches', 0);
});

function http2(from: string) {
  const session = rig.http2(from);
  onTestFinished(() => session.destroy());
  return session;
}

function dial(port: number, localAddress: string) {
  const socket = connect({ port, host: '127.0.0.1', localAddress }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  return socket;
}

const upload = (session: ClientHttp2Session) => send(session, '/silent.ts', { ':method': 'PUT' });
const times = <Item>(length: number, make: (at: number) => Item) =>
  Array.from({ length }, (_, at) => make(at));

async function expectRefusal(stream: ReturnType<typeof send>, text: string) {
  const { status, headers, body } = await answerTo(stream);
  expect([status, headers['retry-after'], String(body).split('\n')[0]]).toEqual([503, '1', text]);
}

async function expectOthersServed() {
  const { path } = rig.origin.add('a.ts', segment);
  expect((await answerTo(send(http2('127.0.0.99'), path))).status).toBe(200);
}

it('takes an IPv4 address or an IPv6 /64 for one client', () => {
  expect(clientOf('::ffff:192.0.2.1')).toBe(clientOf('192.0.2.1'));
  expect(clientOf('::ffff:192.0.2.1')).not.toBe(clientOf('::ffff:192.0.2.2'));
  expect(clientOf('2001:db8::1')).toBe(clientOf('2001:db8:0:0:ffff::2'));
  expect(clientOf('2001:db8::1')).not.toBe(clientOf('2001:db8:0:1::1'));
});

it('gives each client half of what the others leave, and takes a place back once', () => {
  const pool = new FairPool(64);
  const taken = ['a', 'b', undefined].map((client) => times(64, () => pool.take(client)).filter(Boolean));
  expect(taken.map(({ length }) => length)).toEqual([32, 16, 16]);
  for (const release of [...taken[0], ...taken[0]]) release();
  expect(pool.used).toBe(32);
});

it("serves others' misses and uploads while one client holds idle uploads", async () => {
  const session = http2(GREEDY);
  const [, , ...refused] = times(18, () => upload(session));
  await Promise.all(
    refused.map((each) => expectRefusal(each, 'this client has too many uploads in progress')),
  );
  await expectOthersServed();
  upload(http2('127.0.0.3'));
  await rig.metricIs('fetches', 3);
});

it('serves misses while many clients hold all the uploads', async () => {
  times(4, (at) => upload(http2(`127.0.0.${10 + at}`)));
  await rig.metricIs('fetches', 4);
  await expectRefusal(upload(http2(GREEDY)), 'the edge has too many uploads in progress');
  await expectOthersServed();
});

it.each([
  ['fills', {}],
  ['passes', { authorization: 'Basic eDp5' }],
])('gives one client half of the fetches for %s from a slow origin, and its hits', async (_, fields) => {
  const session = http2(GREEDY);
  const stored = rig.origin.add('a.ts', segment);
  await answerTo(send(session, stored.path));
  const { opened, open } = barrier();
  const slow = rig.origin.add('slow.ts', (...call) => opened.then(() => segment(...call)));
  const held = times(8, (at) => answerTo(send(session, `${slow.path}?${at}`, fields)));
  await rig.metricIs('fetches', 8);
  await expectRefusal(send(session, slow.path, fields), 'this client has too many fetches in progress');
  expect((await answerTo(send(session, stored.path))).status).toBe(200);
  await expectOthersServed();
  open();
  expect((await Promise.all(held)).map(({ status }) => status)).toEqual(Array(8).fill(200));
});

it('lets a viewer fetch for itself when the client whose fill it joined is over its share', async () => {
  const [greedy, other] = [http2(GREEDY), http2('127.0.0.3')];
  const [refusal, rest] = [barrier(), barrier()];
  const slow = rig.origin.add('slow.ts', (...call) => rest.opened.then(() => segment(...call)));
  // The refusal of its range makes the fill ask a second time.
  const { path } = rig.origin.add('a.ts', (request, response, turn) =>
    turn === 1 ? refusal.opened.then(() => response.writeHead(416).end()) : segment(request, response, turn),
  );
  const starter = send(greedy, path, { range: 'bytes=0-' });
  const held = times(7, (at) => answerTo(send(greedy, `${slow.path}?${at}`)));
  await rig.metricIs('fetches', 8);
  const joiner = answerTo(send(other, path));
  held.push(...times(2, (at) => answerTo(send(other, `${slow.path}?other${at}`))));
  await rig.metricIs('fetches', 10);
  refusal.open();
  await expectRefusal(starter, 'this client has too many fetches in progress');
  expect((await joiner).status).toBe(200);
  rest.open();
  await Promise.all(held);
});

it('gives one client half of the open requests', async () => {
  const session = http2(GREEDY);
  const { opened, open } = barrier();
  const { path } = rig.origin.add('slow.ts', (...call) => opened.then(() => segment(...call)));
  const held = times(20, () => answerTo(send(session, path)));
  await expectRefusal(send(session, path), 'there are too many open requests');
  await expectOthersServed();
  open();
  expect((await Promise.all(held)).map(({ status }) => status)).toEqual(Array(20).fill(200));
});

it('gives one client half of the connections', async () => {
  times(70, () => dial(rig.ports.plain, GREEDY));
  await rig.metricIs('connections', 70);
  expect(String(await once(dial(rig.ports.plain, GREEDY), 'data'))).toMatch(/^HTTP\/1.1 503 /);
  await expectRefusal(send(http2(GREEDY), '/'), 'the edge has too many connections');
  await expectOthersServed();
});

it('gives one client half of the TLS handshakes', async () => {
  const sockets = times(10, () => dial(rig.ports.tls, GREEDY).resume());
  const open = () => sockets.filter(({ closed }) => !closed).length;
  await until('the surplus is closed', async () => open() <= 4);
  await expectOthersServed();
  expect(open()).toBe(4);
});

it('does not limit a peer as one client', async () => {
  const small = { maxConnections: 110, pools: { fetches: 100 } };
  const { origin, edges } = await startRig({ sites: ['a', 'b'], edge: (id) => (id === 'a' ? small : {}) });
  const { opened, open } = barrier();
  atEnd(open);
  const slow = origin.add('slow.ts', (...call) => opened.then(() => segment(...call)));
  const replies = [];
  for (const count of [20, 40, 60, 80]) {
    replies.push(...times(20, (at) => view(edges[1], `${slow.path}?${count + at}`)));
    await until('the origin is asked', async () => slow.requests.length === count);
  }
  open();
  expect((await Promise.all(replies)).map(routeOf)).toEqual(Array(80).fill(['b', 'a']));
});

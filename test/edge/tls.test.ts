import { once } from 'node:events';
import { mkdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer, get } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { startEdge } from '@colorcdn/edge';
import { createLogger, readTrust } from '@colorcdn/runtime';
import { beforeAll, describe, expect, it } from 'vitest';
import { EdgeProbe } from '../../packages/resolver/src/cluster/edge-probe.ts';
import { type Authority, makeAuthority, tlsDirWith } from '../kit/certificates.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { answerTo, connectHttp2, send } from '../kit/http2-viewer.ts';
import { bytesOf } from '../kit/origin.ts';
import { freePort } from '../kit/ports.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { routeOf, view } from '../kit/viewer.ts';

const film = bytesOf('film', 3 * 2 ** 20 + 5);
let rig: Rig;
let ca: Authority;
let dir: string;
let ports: number[];

/** Writes a version of a secret and swaps it in, as the kubelet does. */
function mountSecret(version: string) {
  const { cert, key } = ca.issue(version, ['*.wild.test'], 'rsa');
  const at = (...names: string[]) => join(dir, 'secret', ...names);
  mkdirSync(at(`..${version}`), { recursive: true });
  writeFileSync(at(`..${version}`, 'tls.crt'), cert);
  writeFileSync(at(`..${version}`, 'tls.key'), key);
  symlinkSync(`..${version}`, at('..data_tmp'));
  renameSync(at('..data_tmp'), at('..data'));
}

async function servedFor(servername: string) {
  const socket = connect({ host: '127.0.0.1', port: ports[0], servername, ca: ca.cert });
  await once(socket, 'secureConnect');
  const { CN } = socket.getPeerCertificate().subject;
  socket.destroy();
  return CN;
}

beforeAll(async () => {
  ca = await makeAuthority();
  dir = await tlsDirWith(ca.issue('first', [HOST, 'exact.wild.test', '127.0.0.1']));
  mountSecret('v1');
  for (const name of ['tls.crt', 'tls.key']) symlinkSync(`..data/${name}`, join(dir, 'secret', name));
  ports = [await freePort(), await freePort(), await freePort()];
  rig = await startRig({
    ca: ca.file,
    edge: (id) => {
      const port = ports['abc'.indexOf(id)];
      const tlsListen = { host: '127.0.0.1', port };
      return { tlsListen, tlsDir: dir, ca: ca.file, advertise: `https://127.0.0.1:${port}` };
    },
  });
});

describe.each(WAYS)('HTTP/2 %s', (_, at) => {
  const ask = (path: string, headers = {}) => send(connectHttp2(ports[at], ca.cert), path, headers);

  it('serves ranges, whole files, HEAD and 304, cold and warm', async () => {
    const { path } = rig.origin.add('film.mp4', file(film));
    for (const _turn of ['cold', 'warm']) {
      const part = await answerTo(ask(path, { range: 'bytes=1048570-1048580' }));
      expect(part).toMatchObject({ status: 206, body: film.subarray(1048570, 1048581) });
      expect((await answerTo(ask(path))).body.equals(film)).toBe(true);
    }
    const head = await answerTo(ask(path, { ':method': 'HEAD' }));
    expect(head.headers['content-length']).toBe(String(film.length));
    expect((await answerTo(ask(path, { 'if-none-match': '"1"' }))).status).toBe(304);
    expect((await answerTo(ask(path, { ':method': 'HEAD', ':authority': 'other.test' }))).status).toBe(421);
  });

  it('passes on an upload without a length, and each cookie of the answer', async () => {
    const { path } = rig.origin.add('in', async (request, response) =>
      response.setHeader('set-cookie', ['a=1', 'b=2']).end(Buffer.concat(await request.toArray())),
    );
    const { body, headers } = await answerTo(ask(path, { ':method': 'POST' }).end(film));
    expect(body.equals(film)).toBe(true);
    expect(headers['set-cookie']).toEqual(['a=1', 'b=2']);
  });

  it('does not pass on a cut-off upload as whole', async () => {
    const { path, requests } = rig.origin.add('in', (request) => request.resume());
    const stream = ask(path, { ':method': 'POST' });
    stream.write('half');
    await until('the origin has the request', () => requests.length);
    stream.destroy(new Error('gone'));
    await until('the upload ends', () => requests[0].destroyed);
    expect(requests[0].complete).toBe(false);
  });

  it('resets the stream of a cut-off body, and keeps the connection', async () => {
    const cut = barrier();
    const { path } = rig.origin.add('live.m4s', async (_request, response) => {
      response.write('half');
      await cut.opened;
      response.destroy();
    });
    const stream = ask(path).once('data', cut.open);
    const { session } = stream;
    await expect(once(stream, 'close')).rejects.toThrow('NGHTTP2_INTERNAL_ERROR');
    expect((await answerTo(send(session, '/_colorcdn/health'))).status).toBe(200);
  });
});

it('speaks HTTP/1.1 by ALPN, and to peers', async () => {
  const { path } = rig.origin.add('film.mp4', file(film));
  expect(routeOf(await view(rig.edges[2], path))).toEqual(['c', 'b', 'a']);
  const options = { ca: ca.cert, ALPNProtocols: ['http/1.1'], headers: { host: HOST } };
  const [response] = await once(get(`https://127.0.0.1:${ports[2]}${path}`, options), 'response');
  expect(response.socket.alpnProtocol).toBe('http/1.1');
  expect(Buffer.concat(await response.toArray()).equals(film)).toBe(true);
});

it("takes a controller's prewarm", async () => {
  const { path } = rig.origin.add('a.ts', file(Buffer.from('a')));
  const job = await rig.admin.runJob('/v1/prewarms', { service: 'vod', urls: [path] });
  expect(job).toMatchObject({ state: 'done', progress: { warmed: 1 } });
});

it('serves more requests than a connection has streams', async () => {
  const { path } = rig.origin.add('film.mp4', file(film));
  const session = connectHttp2(ports[0], ca.cert);
  const [settings] = await once(session, 'remoteSettings');
  expect(settings.maxConcurrentStreams).toBe(128);
  const ask = () => answerTo(send(session, path, { range: 'bytes=0-199999' }));
  const answers = await Promise.all(Array.from({ length: 200 }, ask));
  expect(answers.filter(({ body }) => body.equals(film.subarray(0, 200_000)))).toHaveLength(200);
});

it('picks the certificate by name', async () => {
  expect(await servedFor('Any.Wild.test')).toBe('v1');
  expect(await servedFor('exact.wild.test')).toBe('first');
  await expect(servedFor('two.deep.wild.test')).rejects.toThrow();
});

it('follows a swapped secret, and keeps a pair until its successor is whole', async () => {
  const next = ca.issue('second', [HOST, '127.0.0.1']);
  writeFileSync(join(dir, 'edge.crt'), next.cert);
  mountSecret('v2');
  await until('the secret is in force', async () => (await servedFor('a.wild.test')) === 'v2');
  await until('the bad pair is seen', () => rig.edges[0].metric('bad_certificates'));
  expect(await servedFor(HOST)).toBe('first');

  writeFileSync(join(dir, 'edge.key'), `\ufeff${next.key.replaceAll('\n', '\r\n')}`);
  await until('the new pair is in force', async () => (await servedFor(HOST)) === 'second');
  const expiry = await rig.edges[0].metric('certificate_expiry_seconds{file="edge.crt"');
  expect((expiry - Date.now() / 1000) / 86400).toBeCloseTo(10, 1);
});

it('does not start without a whole pair', async () => {
  const { cert, key } = ca.issue('cut', [HOST]);
  const tlsDir = await tlsDirWith({ cert: cert + ca.cert.slice(0, 200), key });
  const any = { host: '127.0.0.1', port: 0 };
  const options = { ...rig.edges[0].options, listen: any, tlsListen: any, dataDir: await scratchDir() };
  await expect(startEdge({ ...options, tlsDir })).rejects.toThrow(/--tls-dir.*edge.crt.*cut off/);
  await expect(startEdge({ ...options, ca: join(tlsDir, 'edge.key') })).rejects.toThrow(/--ca.*no PEM/);
});

it('verifies origins, as the resolver does edges', async () => {
  const stranger = await makeAuthority();
  const good = ca.issue('good', ['127.0.0.1']);
  const server = createServer(good, (_, response) => response.setHeader('connection', 'close').end('ok'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => server.close());
  const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const service = { origins: [{ url, site: 'a' }] };
  const { edges } = await startRig({ sites: ['a'], service, edge: { ca: ca.file } });
  const trust = await readTrust(ca.file);

  for (const [pair, status, finding] of [
    [good, 200, 'ready'],
    [ca.issue('misnamed', ['other.test']), 502, 'silent'],
    [stranger.issue('unknown', ['127.0.0.1']), 502, 'silent'],
  ] as const) {
    server.setSecureContext(pair);
    expect((await view(edges[0], `/${Math.random()}`)).status).toBe(status);
    const probe = new EdgeProbe(
      { id: 'a', url, publicUrl: url } as never,
      createLogger('probe', 'silent'),
      () => {},
      trust,
    );
    atEnd(() => probe.stop());
    await until('the probe has an opinion', () => probe.result !== 'unknown');
    expect(probe.result).toBe(finding);
  }
});

it('goes around a peer that it cannot verify', async () => {
  const edge = rig.edges[2];
  await edge.stop();
  edge.options.ca = undefined;
  await edge.start();
  const { path } = rig.origin.add('film.mp4', file(film));
  await until('the edge is ready', async () => (await view(edge, '/_colorcdn/health')).status === 200);
  const reply = await view(edge, path);
  expect([reply.status, routeOf(reply)]).toEqual([200, ['c']]);
});

it('finishes its streams when it closes', async () => {
  const rest = barrier();
  const body = film.subarray(0, 500_000);
  const { path } = rig.origin.add('film.mp4', heldFile(body, 1000, rest.opened));
  const session = connectHttp2(ports[0], ca.cert).once('goaway', rest.open);
  const stream = send(session, path).once('response', () => rig.edges[0].stop());
  expect((await answerTo(stream)).body.equals(body)).toBe(true);
});

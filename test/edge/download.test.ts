import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { beforeAll, expect, it } from 'vitest';
import { wasNeverSent } from '../../packages/edge/src/upstream/blame.ts';
import type { Download } from '../../packages/edge/src/upstream/download.ts';
import { UpstreamServer } from '../../packages/edge/src/upstream/server.ts';
import { atEnd } from '../kit/cleanup.ts';
import { freePort } from '../kit/ports.ts';
import { file, type Script, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';

let origin: ScriptedOrigin;
let server: UpstreamServer;

beforeAll(async () => {
  origin = await ScriptedOrigin.start();
  server = new UpstreamServer(origin.url, 32 * 1024, undefined);
  atEnd(() => server.cutOff());
});

const download = (script: Script) => server.request({ method: 'GET', path: origin.add('a.ts', script).path });

/** So that one read of the socket holds many chunks. */
function inPieces(body: Buffer): Script {
  return (_, response) => {
    for (let at = 0; at < body.length; at += 10_000) response.write(body.subarray(at, at + 10_000));
    response.end();
  };
}

async function readAll(from: Download) {
  const chunks = [];
  for (let chunk = await from.read(); chunk; chunk = await from.read()) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** As a fill reads. Also gives how many bytes needed a copy. */
async function readInPlace(from: Download, length: number) {
  const whole = Buffer.alloc(length);
  let [at, copied] = [0, 0];
  for (let chunk = await from.read(whole); chunk; chunk = await from.read(whole.subarray(at))) {
    if (chunk.buffer !== whole.buffer) copied += chunk.copy(whole, at);
    at += chunk.length;
  }
  return { whole, copied };
}

it('never reads over bytes that are still wanted', async () => {
  const readers = [readAll, async (from: Download) => (await readInPlace(from, 2 ** 21)).whole];
  const results = [file, inPieces, file, inPieces].flatMap((script) =>
    readers.map(async (read) => {
      const body = randomBytes(2 ** 21);
      return body.equals(await read(await download(script(body))));
    }),
  );
  expect(await Promise.all(results)).not.toContain(false);
});

it('reads a body straight into the room that it is given', async () => {
  const body = randomBytes(2 ** 21);
  const { whole, copied } = await readInPlace(await download(file(body)), body.length);
  expect(whole.equals(body)).toBe(true);
  expect(copied).toBeLessThanOrEqual(32 * 1024);
});

it('skips an interim response, and gives what came of a body before it fails', async () => {
  const cut = await download((_, response) => {
    response.writeEarlyHints({ link: '</b.ts>; rel=preload' });
    response.writeHead(200, { 'content-length': 9 }).write('some', () => response.destroy());
  });
  let closes = 0;
  cut.onClose = () => closes++;
  expect([cut.status, String(await cut.read())]).toEqual([200, 'some']);
  await expect(cut.read()).rejects.toThrow();
  cut.close();
  expect(closes).toBe(1);
});

/** The body is the caller's to write. */
async function downloadRaw(head: string) {
  let socket: Socket;
  const started = await download((request) => {
    socket = request.socket;
    socket.write(`HTTP/1.1 ${head}\r\n\r\n`, 'latin1');
  });
  return { started, socket };
}

it('takes a close for the end of a body without a length, but not a reset', async () => {
  const [closed, reset] = [await downloadRaw('200 OK'), await downloadRaw('200 OK')];
  closed.socket.end('all');
  expect(String(await readAll(closed.started))).toBe('all');
  reset.socket.write('some');
  await reset.started.read();
  reset.socket.resetAndDestroy();
  await expect(reset.started.read()).rejects.toThrow('ECONNRESET');
});

it('has a whole body whose connection closes before it is read', async () => {
  const body = randomBytes(64 * 1024);
  const { started, socket } = await downloadRaw(`200 OK\r\ncontent-length: ${body.length}`);
  await once(socket.end(body), 'finish');
  await once(socket.destroy(), 'close');
  expect(body.equals(await readAll(started))).toBe(true);
});

it('takes a 304 with a length, and values less their trailing space', async () => {
  const { started } = await downloadRaw(
    '304 Not Modified\r\ncontent-length: 9\r\netag: "1" \t\r\nx: \xc3\xa0',
  );
  expect(started.headers).toMatchObject({ etag: '"1"', x: '\xc3\xa0' });
  expect(await started.read()).toBeUndefined();
});

it('knows whether a failed request may have reached its server', async () => {
  const failureAt = (url: string, path = '/') => {
    const other = new UpstreamServer(url, 1024, undefined);
    atEnd(() => other.cutOff());
    return other.request({ method: 'POST', path }).catch(wasNeverSent);
  };
  expect(await failureAt(`http://127.0.0.1:${await freePort()}`)).toBe(true);
  expect(await failureAt(origin.url.replace('http', 'https'))).toBe(true);
  expect(await failureAt(origin.url, origin.add('a', ({ socket }) => socket.destroy()).path)).toBe(false);
});

it.each([
  ['bytes past its length', 'GET', '200 OK\r\ncontent-length: 2\r\n\r\nokHTTP/1.1 200 OK\r\n'],
  ['a HEAD', 'HEAD', '200 OK\r\ncontent-length: 2\r\n\r\n'],
  ['a 304 that states a length', 'GET', '304 Not Modified\r\ncontent-length: 2\r\n\r\n'],
  ['Connection: close', 'GET', '200 OK\r\nconnection: Close\r\ncontent-length: 0\r\n\r\n'],
])('uses no connection again after %s', async (_, method, answer) => {
  const { path, requests } = origin.add('a.ts', ({ socket }) => void socket.write(`HTTP/1.1 ${answer}`));
  await readAll(await server.request({ method, path }));
  await until('the connection closes', () => requests[0].socket.destroyed);
  expect(requests).toHaveLength(1);
});

it.each([
  { path: '/a b' },
  { path: '/a\r\nx: y' },
  { method: 'GET /' },
  { headers: { x: 'a\r\ny: b' } },
  { headers: { 'x y': 'a' } },
  { headers: { host: 'a\nb' } },
  { headers: { 'transfer-encoding': 'chunked' } },
])('refuses to send %j', async (part) => {
  await expect(server.request({ method: 'GET', path: '/', ...part })).rejects.toMatchObject({ status: 400 });
});

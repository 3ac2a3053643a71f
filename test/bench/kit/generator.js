// An origin that makes up objects of any size as it sends them. It has a thread to itself: Node accepts one connection
// in each turn, so among the turns of thousands of viewers it would leave the edge's fetches to time out.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { pipeline } from 'node:stream';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { crc32 } from 'node:zlib';
import { narrowIntake, narrowListener } from './narrow-sockets.js';

/** A prime, so that bytes from the wrong slice never match. */
const PERIOD = 1_000_003;
const CHUNK_BYTES = 256 * 1024;
const noise = workerData?.noise ?? randomBytes(PERIOD);
const twice = Buffer.concat([noise, noise]);

const KINDS = {
  public: [200, { 'cache-control': 'max-age=86400' }],
  private: [200, { 'cache-control': 'private' }],
  varying: [200, { 'cache-control': 'max-age=86400', vary: 'x-variant' }],
  missing: [404, { 'cache-control': 'max-age=86400' }],
};

export const generatedPath = (kind, size, name) => `/${kind}/${size}/${name}.mp4`;

function bytesOf(path, position, length) {
  const start = (crc32(path) + position) % PERIOD;
  return twice.subarray(start, start + length);
}

export function checkBytes(path, position, bytes) {
  if (!bytes.equals(bytesOf(path, position, bytes.length))) {
    throw new Error(`wrong bytes at ${position} of ${path}`);
  }
}

function* chunksOf(path, start, end) {
  for (let at = start; at < end; at += CHUNK_BYTES) yield bytesOf(path, at, Math.min(CHUNK_BYTES, end - at));
}

function takeSlowly(request) {
  const reading = setInterval(() => request.read(), 1000);
  request.once('close', () => clearInterval(reading));
}

function answer(request, response) {
  const { url, headers, method } = request;
  if (method === 'PUT') return takeSlowly(request);
  const [, kind, size] = url.split('/');
  const [status, fields] = KINDS[kind];
  if (size === 'Infinity')
    return pipeline(chunksOf(url, 0, Infinity), response.writeHead(status, fields), () => {});
  const range = /^bytes=(\d+)-(\d*)$/.exec(headers.range);
  const [start, end] = [Number(range?.[1] ?? 0), Math.min(size, Number(range?.[2] || size) + 1)];
  response.writeHead(range ? 206 : status, {
    ...fields,
    ...(range && { 'content-range': `bytes ${start}-${end - 1}/${size}` }),
    'content-length': end - start,
    'content-type': 'video/mp4',
    'accept-ranges': 'bytes',
    etag: '"1"',
  });
  if (end - start <= CHUNK_BYTES) response.end(bytesOf(url, start, end - start));
  else pipeline(chunksOf(url, start, end), response, () => {});
}

async function serve({ takesUploads }) {
  const server = createServer({ keepAliveTimeout: 60_000 }, answer).listen(0, '127.0.0.1', 4096);
  await once(server, 'listening');
  narrowListener(server);
  if (takesUploads) narrowIntake(server);
  parentPort.postMessage(server.address().port);
}

export async function startGenerator({ takesUploads } = {}) {
  const thread = new Worker(new URL(import.meta.url), { workerData: { noise, takesUploads } });
  const [port] = await once(thread, 'message');
  return { url: `http://127.0.0.1:${port}`, stop: () => thread.terminate() };
}

if (!isMainThread) await serve(workerData);

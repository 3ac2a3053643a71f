// Peak memory with 200 and 2,000 slow viewers. They ask for files of 32 MiB from different offsets to the end, and
// then take a piece a second, of which every byte is checked. Stored files are shared by 2,000 viewers in such a way
// that they want more slices than --memory holds; other files have one viewer. The edge may refuse a viewer,
// but must go on serving each one that it has taken.
import { once } from 'node:events';
import { request } from 'node:http';
import { connect as connectHttp2 } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { HOST } from './kit/cluster.js';
import { download, inParallel } from './kit/download.js';
import { judgeFootprint } from './kit/footprint.js';
import { checkBytes, generatedPath } from './kit/generator.js';
import { connectNarrowly } from './kit/narrow-sockets.js';
import { judge } from './kit/verdict.js';

const MIB = 2 ** 20;
const FILE_BYTES = 32 * MIB;
const STORED_FILES = 16;
const PIECES = 5;
/** On a busy machine the start can outlast the edge's limit for a viewer who takes nothing. */
const PIECE_WHILE_STARTING_MS = 10_000;
const SIZES = [200, 2000];
const STREAMS_PER_CONNECTION = 4;
const UPLOAD = Buffer.alloc(4 * MIB);

const SOURCES = {
  stored: (viewer) => generatedPath('public', FILE_BYTES, viewer % STORED_FILES),
  uncached: (viewer) => generatedPath('public', FILE_BYTES, viewer),
  private: (viewer) => generatedPath('private', FILE_BYTES, viewer),
  endless: (viewer) => generatedPath('public', Infinity, viewer),
  uploads: (viewer) => `/uploads/${viewer}`,
};
const WAYS = {
  plain: {},
  TLS: { tls: true },
  'HTTP/2': { tls: true },
  'two workers': { edgeFlags: { workers: 2 } },
  'no sendfile': { edgeFlags: { sendfile: 'off' } },
};
const casesOf = (source) =>
  Object.keys(WAYS)
    .filter((way) => way !== 'no sendfile' || source === 'stored')
    .map((way) => [source, way]);
const CASES = Object.keys(SOURCES).flatMap(casesOf);

/** Left open, they would keep their share of the machine's TCP memory from the next case. */
const sockets = [];

function connect(url, ALPNProtocols) {
  const { port, protocol } = new URL(url);
  const socket = connectNarrowly(Number(port));
  sockets.push(socket);
  return protocol === 'https:' ? connectTls({ socket, rejectUnauthorized: false, ALPNProtocols }) : socket;
}

/** Each gives a function that sends a request's head, and returns its stream and the promise of an answer. */
function overHttp1(url) {
  return (method, path, headers) => {
    const sent = request({
      method,
      path,
      headers: { host: HOST, ...headers },
      createConnection: () => connect(url),
    });
    const answer = once(sent, 'response').then(([body]) => ({ status: body.statusCode, body }));
    return { sent: sent.on('error', () => {}), answer };
  };
}

function overHttp2(url) {
  let [session, streams] = [undefined, 0];
  return (method, path, headers) => {
    if (streams++ % STREAMS_PER_CONNECTION === 0)
      session = connectHttp2(url, { createConnection: () => connect(url, ['h2']) }).on('error', () => {});
    const sent = session.request({ ':method': method, ':path': path, ':authority': HOST, ...headers });
    const answer = once(sent, 'response').then(([head]) => ({ status: head[':status'], body: sent }));
    return { sent: sent.on('error', () => {}), answer };
  };
}

/** An edge with no memory even for a TLS handshake closes the connection. */
function asRefusal(error) {
  if (!['ECONNRESET', 'ERR_HTTP2_STREAM_CANCEL'].includes(error.code)) throw error;
  return { status: 503 };
}

/** Resolves with the function that takes the viewer's next piece, unless it is refused. Every other one starts with a seek. */
async function startViewer(send, source, number) {
  const path = SOURCES[source](number);
  let position = number % 2 && source !== 'endless' ? (number * 1_299_709) % (FILE_BYTES - 4 * MIB) : 0;
  const { sent, answer } = send('GET', path, position ? { range: `bytes=${position}-` } : {});
  sent.end();
  const { status, body } = await answer.catch(asRefusal);
  if (status === 503) return void sent.destroy();
  if (status >= 300) throw new Error(`viewer ${number} got a ${status}`);
  const pieces = body[Symbol.asyncIterator]();
  return async () => {
    const { value } = await pieces.next();
    checkBytes(path, position, value);
    position += value.length;
    return true;
  };
}

/** Here the origin is the slow one, and any answer is a refusal. Resolves with a function that says whether it goes on. */
async function startUploader(send, source, number) {
  const { sent, answer } = send('PUT', SOURCES[source](number), { 'content-length': 2 * UPLOAD.length });
  let goesOn = true;
  const stop = () => {
    goesOn = false;
    sent.destroy();
  };
  sent.write(UPLOAD);
  await Promise.race([answer.then(stop, stop), sleep(100)]);
  return () => goesOn;
}

async function watch(edge, source, way, count) {
  const plainUrl = `http://${edge.flags.listen}`;
  if (source === 'stored') await inParallel(1, STORED_FILES, (at) => download(plainUrl, SOURCES.stored(at)));
  const send = (way === 'HTTP/2' ? overHttp2 : overHttp1)(edge.url);
  const start = source === 'uploads' ? startUploader : startViewer;
  const viewers = [];
  const takePieces = () => Promise.all(viewers.map((takePiece) => takePiece?.()));
  const started = inParallel(32, count, async (at) => viewers.push(await start(send, source, at)));
  while (await Promise.race([started, sleep(PIECE_WHILE_STARTING_MS, true)])) await takePieces();
  let served = 0;
  for (let piece = 0; piece < PIECES; piece++) {
    const [, goOn] = await Promise.all([sleep(1000), takePieces()]);
    served = goOn.filter(Boolean).length;
  }
  return served;
}

async function measure(memory, cases, only) {
  console.log('Slow viewers on large files');
  for (const [source, way] of cases) {
    const settings = {
      capacity: 1024 * MIB,
      memory: memory * MIB,
      takesUploads: source === 'uploads',
      ...WAYS[way],
    };
    for (const count of SIZES) {
      const what = `${count} viewers, ${source}, ${way}`;
      if (!only.test(what)) continue;
      await judgeFootprint(what, settings, async (edge) =>
        judge(`${what}, served`, await watch(edge, source, way, count), {
          atLeast: Math.min(memory / 2, SIZES[0]),
        }),
      );
      for (const socket of sockets.splice(0)) socket.destroy();
    }
  }
}

export const rows = {
  'slow-viewers': ({ only }) => measure(256, CASES.slice(0, 1), only),
  'slow-viewers-all': ({ only }) => measure(256, CASES, only),
  'slow-viewers-tight': ({ only }) => measure(32, CASES, only),
};

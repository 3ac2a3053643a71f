// HTTP/2, on connections that the TLS listener hands over.
import {
  constants,
  type IncomingHttpHeaders,
  performServerHandshake,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import { Readable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import type { Parts } from '../parts.ts';
import { handleRequest } from '../request/life.ts';
import { turnAway } from '../request/own-answers.ts';
import { SLICE_BYTES } from '../store/object.ts';
import { LINGER_MS, type Limits, MAX_HEADER_BYTES, MAX_OPEN_REQUESTS } from './limits.ts';
import { PiecemealOutlet } from './piecemeal-outlet.ts';
import { StreamOutlet } from './stream-outlet.ts';

/** A reset frees a stream's place at once, so without this a client could start any amount of work. */
const MAX_RESETS = 500;
const RESET_WINDOW_MS = 10_000;

const SESSION_OPTIONS = {
  // Past the header list size Node resets the stream. Up to it, the edge can answer 431.
  settings: { maxConcurrentStreams: MAX_OPEN_REQUESTS, maxHeaderListSize: 4 * MAX_HEADER_BYTES },
  maxHeaderListPairs: 256,
  // In megabytes. Node counts the slice that each stream is sending, though it is only on loan.
  maxSessionMemory: Math.ceil((MAX_OPEN_REQUESTS * SLICE_BYTES) / 1e6) + 10,
};

export function serveHttp2(parts: Parts, limits: Limits, socket: TLSSocket): ServerHttp2Session {
  const { headersMs, idleMs } = limits.timeouts;
  const client = socket.remoteAddress;
  const hasRoom = limits.accept(socket);
  const session = performServerHandshake(socket, SESSION_OPTIONS);
  const hangUp = (code: number) => {
    // Without an error, Node ignores the code.
    session.destroy(new Error('the edge hung up'), code);
    setTimeout(() => socket.destroy(), LINGER_MS).unref();
  };
  const deadline = setTimeout(hangUp, hasRoom ? headersMs : LINGER_MS, constants.NGHTTP2_NO_ERROR);
  socket.once('close', () => clearTimeout(deadline));
  session.on('error', () => socket.destroy());
  session.setTimeout(idleMs, () => hangUp(constants.NGHTTP2_NO_ERROR));

  let [resets, countedSince] = [0, 0];
  const countReset = () => {
    const now = performance.now();
    if (now - countedSince > RESET_WINDOW_MS) [resets, countedSince] = [0, now];
    if (++resets === MAX_RESETS) hangUp(constants.NGHTTP2_ENHANCE_YOUR_CALM);
  };

  session.on('stream', (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => {
    // A stream's failure shows when it closes.
    stream.on('error', () => {}).on('close', () => stream.rstCode && countReset());
    if (!hasRoom) {
      turnAway(parts, new StreamOutlet(stream), 503, 'the edge has too many connections');
      return;
    }
    clearTimeout(deadline);
    handle(parts, limits, stream, headers, client);
  });
  return session;
}

function handle(
  parts: Parts,
  limits: Limits,
  stream: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
  client: string | undefined,
): void {
  const { timeouts } = limits;
  const outlet = new StreamOutlet(stream);
  stream.setTimeout(timeouts.idleMs, () => outlet.destroy());
  const fault = faultOf(headers);
  if (fault) {
    turnAway(parts, outlet, ...fault);
    return;
  }
  const { ':method': method = '', ':path': url = '', ':authority': authority } = headers;
  if (authority) headers.host = authority;
  const hasBody = !stream.endAfterHeaders && headers['content-length'] !== '0';
  const body = hasBody ? uploadOf(stream, timeouts.uploadMs) : undefined;
  void handleRequest(parts, { method, url, headers, client, body }, new PiecemealOutlet(outlet, limits));
}

function faultOf(headers: IncomingHttpHeaders): [status: number, text: string] | undefined {
  const { ':method': method, ':authority': authority, host } = headers;
  let bytes = 0;
  for (const name in headers) bytes += name.length + String(headers[name]).length;
  if (bytes > MAX_HEADER_BYTES) return [431, `the header is longer than ${MAX_HEADER_BYTES} bytes`];
  if (method === 'CONNECT') return [501, 'the edge opens no tunnels'];
  if (authority && host && authority.toLowerCase() !== host.toLowerCase())
    return [400, 'Host and :authority differ'];
  return undefined;
}

function uploadOf(stream: ServerHttp2Stream, timeoutMs: number): Readable {
  const deadline = setTimeout(() => stream.destroy(new Error('the upload took too long')), timeoutMs);
  const stop = () => clearTimeout(deadline);
  stream.once('end', stop).once('close', stop);
  async function* chunks() {
    yield* stream.iterator({ destroyOnReturn: false });
    // Node ends a stream that was reset as if it were whole.
    if (stream.aborted) throw new Error('the upload was cut off');
  }
  return Readable.from(chunks(), { objectMode: false }).on('error', () => {});
}

import { once } from 'node:events';
import { type ClientHttp2Session, connect, type OutgoingHttpHeaders } from 'node:http2';
import { atEnd } from './cleanup.ts';
import { HOST } from './cluster.ts';

export function connectHttp2(port: number, ca: string, localAddress?: string): ClientHttp2Session {
  const options = { ca, servername: HOST, localAddress };
  const session = connect(`https://127.0.0.1:${port}`, options).on('error', () => {});
  atEnd(() => session.destroy());
  return session;
}

export function send(session: ClientHttp2Session, path: string, headers: OutgoingHttpHeaders = {}) {
  return session.request({ ':path': path, ':authority': HOST, ...headers }).on('error', () => {});
}

/** Throws if the stream is reset. */
export async function answerTo(stream: ReturnType<typeof send>) {
  const [headers] = await once(stream, 'response');
  return { status: headers[':status'], headers, body: Buffer.concat(await stream.toArray()) };
}

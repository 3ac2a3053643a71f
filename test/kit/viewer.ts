import { once } from 'node:events';
import { type IncomingHttpHeaders, type IncomingMessage, request as send } from 'node:http';
import { request as sendOverTls } from 'node:https';
import { HOST } from './cluster.ts';

const SILENCE_LIMIT_MS = 20_000;

/** `from` is the viewer's own address, on loopback. With `ca`, the certificate must name the request's host. */
type Server = { url: string; from?: string; ca?: string };

/** One edge's entry in Cache-Status, such as `{ node: 'a', hit: true, detail: 'colored' }`. */
type CacheStatusEntry = { node: string; [parameter: string]: string | true };

export interface Reply {
  status?: number;
  headers: IncomingHttpHeaders;
  /** The edges that the request passed, the viewer's last. */
  cacheStatus: CacheStatusEntry[];
  body: Buffer;
}

function parseEntry(entry: string): CacheStatusEntry {
  const [node, ...parameters] = entry.split(';').map((part) => part.trim().replaceAll('"', ''));
  const pairs = parameters.map((parameter) => parameter.split('='));
  return { node, ...Object.fromEntries(pairs.map(([name, value]) => [name, value ?? true])) };
}

/** Sends a GET for the service's host, with the target exactly as given. Resolves before the body arrives. */
export async function open(
  server: Server,
  target: string,
  headers: Record<string, string> = {},
  method = 'GET',
) {
  const request = (server.ca ? sendOverTls : send)(server.url, {
    ca: server.ca,
    method,
    localAddress: server.from,
    path: target,
    headers: { host: HOST, ...headers },
  }).end();
  request.setTimeout(SILENCE_LIMIT_MS, () => request.destroy(new Error(`${server.url} fell silent`)));
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  // From here on, a failure shows in the body.
  request.on('error', (error) => response.destroy(error));
  const cacheStatus = response.headersDistinct['cache-status']?.join().split(',').map(parseEntry) ?? [];
  return { status: response.statusCode, headers: response.headers, cacheStatus, stream: response };
}

/** Like `open`, with the whole body. It never retries or follows a redirect, and throws on a cut-off body. */
export function view(server: Server, target: string, headers?: Record<string, string>): Promise<Reply> {
  return ask(server, 'GET', target, headers);
}

/** Like `view`, with any method. */
export async function ask(
  server: Server,
  method: string,
  target: string,
  headers?: Record<string, string>,
): Promise<Reply> {
  const { stream, ...head } = await open(server, target, headers, method);
  return { ...head, body: Buffer.concat(await stream.toArray()) };
}

export function routeOf({ cacheStatus }: Pick<Reply, 'cacheStatus'>): string[] {
  return cacheStatus.map(({ node }) => node).reverse();
}

export async function statusOf(server: Server, method: string, target: string): Promise<number | undefined> {
  return (await ask(server, method, target)).status;
}

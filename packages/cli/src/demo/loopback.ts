// The demo's own small HTTP servers and calls.
import { createServer, get, type OutgoingHttpHeaders, type RequestOptions } from 'node:http';
import { closeServer, type Endpoint, formatEndpoint, listen } from '@colorcdn/runtime';
import { LOOPBACK } from './network.ts';

const REQUEST_TIMEOUT_MS = 10_000;

/** The system picks every port, so none is ever taken. */
export const ANY_PORT: Endpoint = { host: LOOPBACK, port: 0 };

export interface StaticFile {
  body: Buffer;
  headers: OutgoingHttpHeaders;
}

export const urlOf = (endpoint: Endpoint): string => `http://${formatEndpoint(endpoint)}`;

export async function serveFiles(find: (path: string) => StaticFile | undefined) {
  const server = createServer((request, response) => {
    const file = find(request.url?.split('?')[0] ?? '');
    if (file) response.writeHead(200, { ...file.headers, 'content-length': file.body.length }).end(file.body);
    else response.writeHead(404, { 'content-type': 'text/plain' }).end('not found\n');
  });
  return { url: urlOf(await listen(server, ANY_PORT, 'demo')), close: () => closeServer(server) };
}

/** GETs a URL to its last byte, and resolves with the status, or 0 if there was no whole answer. */
export function statusOf(url: string, options: RequestOptions = {}): Promise<number> {
  return new Promise((resolve) => {
    const request = get(url, { ...options, timeout: REQUEST_TIMEOUT_MS }, (response) => {
      response.resume().on('close', () => resolve(response.complete ? (response.statusCode ?? 0) : 0));
    });
    request.on('timeout', () => request.destroy()).on('error', () => resolve(0));
  });
}

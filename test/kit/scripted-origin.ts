import { once } from 'node:events';
import { createServer, type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { atEnd } from './cleanup.ts';

/** `turn` counts the requests for the path, from 1. */
export type Script = (request: IncomingMessage, response: ServerResponse, turn: number) => unknown;

export interface Resource {
  path: string;
  requests: IncomingMessage[];
  /** May be replaced at any time. */
  script: Script;
}

/** An origin on which each test writes its own paths. */
export class ScriptedOrigin {
  readonly #resources = new Map<string, Resource>();
  readonly #server = createServer({ keepAliveTimeout: 60_000 }, (request, response) => {
    const resource = this.#resources.get(request.url.split('?')[0]);
    if (resource) resource.script(request, response, resource.requests.push(request));
    else response.writeHead(404).end();
  });

  static async start(): Promise<ScriptedOrigin> {
    const origin = new ScriptedOrigin();
    await once(origin.#server.listen(0, '127.0.0.1'), 'listening');
    atEnd(() => origin.stop());
    return origin;
  }

  get url(): string {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  /** Serves `name` in a new folder, or at that very path if it starts with a slash. */
  add(name: string, script: Script): Resource {
    const path = name.startsWith('/') ? name : `/${this.#resources.size}/${name}`;
    const resource = { path, requests: [], script };
    this.#resources.set(path, resource);
    return resource;
  }

  stop(): void {
    this.#server.close().closeAllConnections();
  }
}

/** The head and body with which a well-behaved server answers a request for `body`. */
export function staticAnswer(
  { headers: asked }: IncomingMessage,
  body: Buffer,
  fields: OutgoingHttpHeaders = {},
) {
  const all = { 'accept-ranges': 'bytes', 'cache-control': 'max-age=3600', etag: '"1"', ...fields };
  const headers = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
  const [, first, last] = asked.range?.match(/^bytes=(\d+)-(\d*)$/) ?? [];
  const answer = (status: number, bytes: Buffer, range?: string) => ({
    status,
    bytes,
    headers: { ...headers, 'content-length': bytes.length, ...(range && { 'content-range': range }) },
  });
  if (all.etag && asked['if-none-match'] === all.etag)
    return { status: 304, headers, bytes: Buffer.alloc(0) };
  if (!first) return answer(200, body);
  if (Number(first) >= body.length) return answer(416, Buffer.alloc(0), `bytes */${body.length}`);
  const part = body.subarray(Number(first), last ? Number(last) + 1 : undefined);
  return answer(206, part, `bytes ${first}-${Number(first) + part.length - 1}/${body.length}`);
}

/** A static file with ranges, an ETag and an hour's lifetime. A field set to undefined is left out. */
export function file(body: Buffer, fields?: OutgoingHttpHeaders): Script {
  return (request, response) => {
    const { status, headers, bytes } = staticAnswer(request, body, fields);
    response.writeHead(status, headers).end(bytes);
  };
}

/** Like `file`, but each response stops after `count` bytes until `opened` resolves. */
export function heldFile(
  body: Buffer,
  count: number,
  opened: Promise<unknown>,
  fields?: OutgoingHttpHeaders,
): Script {
  return async (request, response) => {
    const { status, headers, bytes } = staticAnswer(request, body, fields);
    response.writeHead(status, headers).write(bytes.subarray(0, count));
    await opened;
    response.end(bytes.subarray(count));
  };
}

/** Orders a race: a script awaits `opened`, and the test calls `open`. */
export function barrier() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { opened, open };
}

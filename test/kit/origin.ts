import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { extname } from 'node:path';
import { atEnd } from './cleanup.ts';

const TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.m3u8': 'application/vnd.apple.mpegurl',
  '.m4s': 'video/iso.segment',
  '.mp4': 'video/mp4',
  '.mpd': 'application/dash+xml',
  '.ts': 'video/mp2t',
};

/** Bodies by path. */
export type Files = Map<string, Buffer>;

/** Bytes that follow from `name` and don't repeat, so that a wrong or misplaced slice shows. */
export function bytesOf(name: string, size: number): Buffer {
  return createHash('shake128', { outputLength: size }).update(name).digest();
}

/** The first and last byte that a `Range: bytes=A-B` or `bytes=A-` header asks for. */
export function rangeOf(header: string | undefined, size: number) {
  const [, first, last] = header?.match(/^bytes=(\d+)-(\d*)$/) ?? [];
  return {
    partial: Boolean(first),
    first: Number(first ?? 0),
    last: Math.min(Number(last || size), size - 1),
  };
}

/** A well-behaved static origin that keeps a record of what it is asked and what it sends. */
export class Origin {
  readonly requests: { target: string; headers: IncomingHttpHeaders }[] = [];
  bytesSent = 0;
  readonly #files: Files;
  readonly #server = createServer({ keepAliveTimeout: 60_000 }, (...exchange) => this.#answer(...exchange));
  #stall: { path: string; offset: number; over: Promise<void> } | undefined;

  private constructor(files: Files) {
    this.#files = files;
  }

  static async start(files: Files): Promise<Origin> {
    const origin = new Origin(files);
    await once(origin.#server.listen(0, '127.0.0.1'), 'listening');
    atEnd(() => origin.#server.close().closeAllConnections());
    return origin;
  }

  get url(): string {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  requestsFor(path: string) {
    return this.requests.filter(({ target }) => target.split('?')[0] === path);
  }

  /** Holds back a file's bytes from `offset` on, until the returned function is called. */
  stall(path: string, offset: number): () => void {
    let resume = () => {};
    this.#stall = { path, offset, over: new Promise((resolve) => (resume = resolve)) };
    return resume;
  }

  async #answer({ url: target = '', method, headers }: IncomingMessage, response: ServerResponse) {
    this.requests.push({ target, headers });
    const [path] = target.split('?');
    const file = this.#files.get(path);
    if (!file) return response.writeHead(404).end();

    const { partial, first, last } = rangeOf(headers.range, file.length);
    if (partial && first > last)
      return response.writeHead(416, { 'content-range': `bytes */${file.length}` }).end();
    response.writeHead(partial ? 206 : 200, {
      'accept-ranges': 'bytes',
      'cache-control': 'max-age=3600',
      'content-length': last - first + 1,
      'content-type': TYPES[extname(path)] ?? 'application/octet-stream',
      etag: `"${createHash('sha1').update(file).digest('hex')}"`,
      ...(partial && { 'content-range': `bytes ${first}-${last}/${file.length}` }),
    });
    if (method !== 'HEAD') await this.#send(response, path, file.subarray(first, last + 1), first);
    response.end();
  }

  async #send(response: ServerResponse, path: string, body: Buffer, first: number): Promise<void> {
    const stall = this.#stall?.path === path ? this.#stall : undefined;
    const early = body.subarray(0, stall && Math.max(0, stall.offset - first));
    this.bytesSent += body.length;
    response.write(early);
    if (early.length === body.length) return;
    await stall?.over;
    response.write(body.subarray(early.length));
  }
}

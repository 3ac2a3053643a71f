import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { atEnd } from '../kit/cleanup.ts';
import { rangeOf } from '../kit/origin.ts';
import type { Dice } from './dice.ts';
import type { File, Library } from './library.ts';

const MAX_PAUSE_MS = 1000;

/** An origin that can be made slow or broken. A file's `ETag` is its version. */
export class MoodyOrigin {
  mood: 'well' | 'slow' | 'failing' = 'well';
  readonly #library: Library;
  readonly #dice: Dice;
  readonly #server = createServer({ keepAliveTimeout: 5000 }, (...exchange) => this.#answer(...exchange));

  constructor(library: Library, dice: Dice) {
    this.#library = library;
    this.#dice = dice;
  }

  /** Resolves with its URL. */
  async start(): Promise<string> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    atEnd(() => this.#server.close().closeAllConnections());
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  async #answer({ url = '', headers }: IncomingMessage, response: ServerResponse) {
    const file = this.#library.byPath.get(url);
    if (!file) return response.writeHead(404).end();
    const failure = this.mood === 'failing' && this.#dice.pick(['status', 'silence', 'body']);
    if (failure) file.failedAt = performance.now();
    if (failure === 'status') return response.writeHead(this.#dice.pick([500, 502, 503])).end();
    if (failure === 'silence') return response.destroy();

    // The version is chosen before any pause, so that a purge can overtake the answer.
    const { status, fields, body } = answerFor(file, headers);
    const isSlow = this.mood === 'slow';
    if (isSlow) await sleep(this.#dice.between(0, MAX_PAUSE_MS));
    response.writeHead(status, fields);
    if (!isSlow && !failure) return response.end(body);
    const cut = this.#dice.between(0, body.length);
    response.write(body.subarray(0, cut), () => failure && response.destroy());
    if (failure) return;
    await sleep(this.#dice.between(0, MAX_PAUSE_MS));
    response.end(body.subarray(cut));
  }
}

function answerFor(file: File, headers: IncomingMessage['headers']) {
  const { partial, first, last } = rangeOf(headers.range, file.size);
  const etag = `"${file.version}"`;
  const always = { etag, 'cache-control': `max-age=${file.maxAge}`, 'surrogate-key': file.tag };
  const none = Buffer.alloc(0);
  if (headers['if-none-match'] === etag) return { status: 304, fields: always, body: none };
  if (first > last) return { status: 416, fields: { 'content-range': `bytes */${file.size}` }, body: none };
  const fields = {
    ...always,
    'accept-ranges': 'bytes',
    'content-length': last - first + 1,
    ...(file.path.endsWith('.html') && { 'content-type': 'text/html' }),
    ...(partial && { 'content-range': `bytes ${first}-${last}/${file.size}` }),
  };
  return { status: partial ? 206 : 200, fields, body: file.bytes(file.version).subarray(first, last + 1) };
}

import type { ServerHttp2Stream } from 'node:http2';
import type { Outlet } from '../request/exchange.ts';

/** The response on an HTTP/2 stream. */
export class StreamOutlet implements Outlet {
  readonly #stream: ServerHttp2Stream;

  constructor(stream: ServerHttp2Stream) {
    this.#stream = stream;
  }

  get writableFinished(): boolean {
    return this.#stream.writableEnded && !this.#stream.aborted && !this.#stream.rstCode;
  }

  writeHead(status: number, fields: string[]): void {
    if (this.#stream.closed || this.#stream.destroyed) return;
    const headers: Record<string, string | string[]> = Object.create(null);
    const cookies: string[] = [];
    for (let at = 0; at < fields.length; at += 2) {
      const [name = '', value = ''] = [fields[at], fields[at + 1]];
      if (name === 'set-cookie') cookies.push(value);
      else headers[name] = name in headers ? `${headers[name]}, ${value}` : value;
    }
    this.#stream.respond({ ...headers, ':status': status, 'set-cookie': cookies });
  }

  /** HTTP/2 never holds a head back. */
  flushHeaders(): void {}

  // Node ends the stream with the head if the method or status allows no body.
  write(bytes: Buffer, done: (error?: Error | null) => void): void {
    if (this.#stream.aborted) done(new Error('the stream was reset'));
    else if (this.#stream.writableEnded) done();
    else this.#stream.write(bytes, done);
  }

  end(bytes: Buffer | undefined, done?: () => void): void {
    if (this.#stream.writableEnded) done?.();
    else this.#stream.end(bytes, (error?: Error | null) => error || done?.());
  }

  /** `close` would end the body properly before it resets the stream. */
  destroy(): void {
    this.#stream.destroy(new Error('the response was cut off'));
  }

  on(event: 'close', listener: () => void): void {
    this.#stream.on(event, listener);
  }
}

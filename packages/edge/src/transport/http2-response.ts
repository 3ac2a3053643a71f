import { constants, type ServerHttp2Stream } from 'node:http2';
import type { ClientResponse } from '../request/client.ts';

/** The response on an HTTP/2 stream. */
export class Http2Response implements ClientResponse {
  readonly #stream: ServerHttp2Stream;
  #writes = 0;
  #isCutOff = false;
  #wasAbandoned = false;

  constructor(stream: ServerHttp2Stream) {
    this.#stream = stream;
    // A stream's failure shows when it closes.
    stream.on('error', () => {});
    // After a reset with NO_ERROR, Node would wait forever for the bytes that are still to be sent.
    stream.on('aborted', () => this.#abandon()).on('end', () => this.#isStranded() && this.#abandon());
  }

  /** Once closed: whether the client ended the response early, by a reset with any code or by a protocol error. */
  get wasResetByClient(): boolean {
    const { headersSent, rstCode } = this.#stream;
    return !this.#isCutOff && (this.#wasAbandoned || !headersSent || rstCode !== 0);
  }

  /** Changes whenever bytes move, in either direction. */
  get progress(): number {
    return this.#writes - this.#stream.bufferSize - (this.#stream.state.localWindowSize ?? 0);
  }

  /** The client has sent its whole request, and has taken all that there is of the response. */
  get awaitsEdge(): boolean {
    const { state, writableEnded, writableLength } = this.#stream;
    return state.remoteClose === 1 && !writableEnded && writableLength === 0;
  }

  get writableFinished(): boolean {
    return this.#stream.writableEnded && !this.#wasAbandoned && !this.#stream.rstCode;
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
    this.#writes++;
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
    this.#isCutOff ||= !this.#stream.closed;
    this.#stream.destroy(new Error('the response was cut off'));
  }

  on(event: 'close', listener: () => void): void {
    this.#stream.on(event, listener);
  }

  /** Closed before the response's last frame. Node says `aborted` only if the last bytes were not yet handed to it. */
  #isStranded(): boolean {
    if (!this.#stream.closed || this.#stream.writableFinished) return false;
    const { state, localClose } = this.#stream.state;
    return state !== constants.NGHTTP2_STREAM_STATE_IDLE && localClose === 0;
  }

  #abandon(): void {
    this.#wasAbandoned = true;
    process.nextTick(() => this.#stream.destroy());
  }
}

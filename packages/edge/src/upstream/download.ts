import type { IncomingHttpHeaders } from 'node:http';
import type { Dispatcher } from 'undici';
import { mayWaitBytes } from './read-buffers.ts';

/** A server may give up on a reader that pauses for this long. */
const LONG_PAUSE_MS = 1000;

type Controller = Dispatcher.DispatchController;

/** A response as undici parses it, for one reader. A stream in its place would pause and resume at every chunk. */
export class Download implements Dispatcher.DispatchHandler {
  status = 0;
  headers: IncomingHttpHeaders = {};
  /** Called once: when the body has been read to its end, has failed, or is closed. */
  onClose: (() => void) | undefined;
  readonly #begun: { resolve(download: Download): void; reject(error: Error): void };
  #controller: Controller | undefined;
  readonly #waiting: Buffer[] = [];
  #waitingBytes = 0;
  /** Of the announced length. */
  #bytesToCome = Number.NaN;
  #ending: Error | 'complete' | undefined;
  #wake: (() => void) | undefined;
  #pausedAt = Infinity;
  #wasHeldBack = false;

  /** Resolves once the head has arrived. */
  static start(dispatcher: Dispatcher, request: Dispatcher.DispatchOptions): Promise<Download> {
    return new Promise((resolve, reject) => dispatcher.dispatch(request, new Download(resolve, reject)));
  }

  private constructor(resolve: (download: Download) => void, reject: (error: Error) => void) {
    this.#begun = { resolve, reject };
  }

  /** The reader has kept the server waiting, so a body that breaks off may not be the server's fault. */
  get wasHeldBack(): boolean {
    return this.#wasHeldBack || performance.now() - this.#pausedAt >= LONG_PAUSE_MS;
  }

  /** The next bytes of the body, or nothing at its end. Rejects if it is cut off. */
  async read(): Promise<Buffer | undefined> {
    if (this.#waitingBytes === 0) this.#resume();
    if (this.#waitingBytes === 0 && !this.#ending) await new Promise<void>((wake) => (this.#wake = wake));
    const chunk = this.#waiting.shift();
    this.#waitingBytes -= chunk?.length ?? 0;
    if (chunk) return chunk;
    this.#noteClosed();
    if (this.#ending instanceof Error) throw this.#ending;
    return undefined;
  }

  /** Breaks the connection, unless the response is complete. */
  close(): void {
    if (!this.#ending) this.#controller?.abort(new Error('the response is no longer wanted'));
    this.#noteClosed();
  }

  onRequestStart(controller: Controller): void {
    this.#controller = controller;
  }

  onResponseStart(_: Controller, status: number, headers: IncomingHttpHeaders): void {
    if (status < 200) return;
    this.status = status;
    this.headers = withoutTrailingSpace(headers);
    this.#bytesToCome = Number(headers['content-length']);
    // A 304 may state the length of the body that it stands for (RFC 9110, 8.6), which undici takes for a fault.
    if (status === 204 || status === 304) this.#ending = 'complete';
    this.#begun.resolve(this);
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    if (chunk.length === 0) return;
    this.#waiting.push(chunk);
    this.#waitingBytes += chunk.length;
    this.#bytesToCome -= chunk.length;
    const isBehind = this.#waitingBytes >= mayWaitBytes() && !this.#wake;
    // Paused on the last byte, undici would take the closing of the idle connection for a cut.
    if (isBehind && this.#bytesToCome !== 0) this.#pause(controller);
    this.#wakeReader();
  }

  onResponseEnd(): void {
    this.#ending = 'complete';
    this.#wakeReader();
  }

  onResponseError(_: Controller, error: Error): void {
    this.#ending ??= error;
    this.#begun.reject(error);
    this.#noteClosed();
    this.#wakeReader();
  }

  #pause(controller: Controller): void {
    this.#pausedAt = performance.now();
    controller.pause();
  }

  #resume(): void {
    if (!this.#controller?.paused) return;
    this.#wasHeldBack = this.wasHeldBack;
    this.#pausedAt = Infinity;
    this.#controller.resume();
  }

  #noteClosed(): void {
    this.onClose?.();
    this.onClose = undefined;
  }

  #wakeReader(): void {
    this.#wake?.();
    this.#wake = undefined;
  }
}

/** It is no part of a value (RFC 9110, 5.5), but undici leaves it on. */
function withoutTrailingSpace(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  for (const [name, value = ''] of Object.entries(headers))
    headers[name] = Array.isArray(value) ? value.map(trimEnd) : trimEnd(value);
  return headers;
}

/** The string's own method would also take 0xA0, which may be the last byte of a UTF-8 character. */
function trimEnd(value: string): string {
  let end = value.length;
  while (value[end - 1] === ' ' || value[end - 1] === '\t') end--;
  return value.slice(0, end);
}

import { BodyFraming } from '../http/body-framing.ts';
import { type ResponseFields, ResponseHeadReader } from '../http/response-head.ts';
import { ConnectionDropped, markNeverSent, UpstreamTimeout } from './blame.ts';
import type { Connection, Receiver } from './connection.ts';
import { type Outgoing, sendBody } from './outgoing.ts';

const DEFAULT_TIMEOUT_MS = 30_000;
/** A server may give up on a reader that pauses for this long. */
const LONG_PAUSE_MS = 1000;
/** The connection pauses once this much waits for the reader. The kernel holds the rest. */
const MAX_WAITING_BYTES = 16 * 1024;
/** What a reader that brings no room gets at a time. */
const CHUNK_BYTES = 64 * 1024;

export interface Exchange {
  connection: Connection;
  request: Outgoing;
  /** The request on the wire, but for a streamed body. */
  text: string;
  maxHeadBytes: number;
  /** The response is complete, and the connection can carry another request. */
  onReusable?(headers: ResponseFields): void;
}

/** One request on a connection, and its response for one reader. */
export class Download implements Receiver {
  status = 0;
  headers: ResponseFields = {};
  /** Called once: when the body has been read to its end, has failed, or is closed. */
  onClose: (() => void) | undefined;
  readonly #exchange: Exchange;
  readonly #headReader: ResponseHeadReader;
  #framing: BodyFraming | undefined;
  #keepsAlive = false;
  #upload: 'viewer' | 'server' | 'sent' = 'sent';
  readonly #waiting: Buffer[] = [];
  #waitingBytes = 0;
  #ending: Error | 'complete' | undefined;
  /** Of the reader that waits. */
  #wake: (() => void) | undefined;
  #room: Buffer | undefined;
  #timer: NodeJS.Timeout | undefined;
  #pausedAt = Infinity;
  #wasHeldBack = false;

  /** Resolves once the head has arrived. */
  static async start(exchange: Exchange): Promise<Download> {
    const download = new Download(exchange);
    await download.#nextEvent();
    if (download.status === 0) throw download.#ending;
    return download;
  }

  private constructor(exchange: Exchange) {
    const { connection, request, maxHeadBytes } = exchange;
    this.#exchange = exchange;
    this.#headReader = new ResponseHeadReader(request.method, maxHeadBytes);
    this.#allowSilence(request.headersTimeout);
    connection.receiver = this;
    if (connection.isOpen) this.onOpen();
  }

  /** The reader has kept the server waiting, so a body that breaks off may not be the server's fault. */
  get wasHeldBack(): boolean {
    return this.#wasHeldBack || performance.now() - this.#pausedAt >= LONG_PAUSE_MS;
  }

  /**
   * The next bytes of the body, or nothing at its end. Rejects if it is cut off. Given `room`, the bytes may be
   * its start, and otherwise they are the caller's to keep.
   */
  async read(room?: Buffer): Promise<Buffer | undefined> {
    if (this.#waitingBytes === 0 && !this.#ending) {
      this.#resume();
      const atOnce = this.#readAtOnce(room);
      if (atOnce) return atOnce;
      if (this.#timer) this.#timer.refresh();
      else this.#allowSilence(this.#exchange.request.bodyTimeout);
      await this.#nextEvent(room);
    }
    const chunk = this.#waiting.shift();
    this.#waitingBytes -= chunk?.length ?? 0;
    if (chunk) return chunk;
    this.#noteClosed();
    if (this.#ending instanceof Error) throw this.#ending;
    return undefined;
  }

  /** The whole body of a 200, parsed. */
  async json(maxBytes: number): Promise<unknown> {
    try {
      if (this.status !== 200) throw new Error(`it answered ${this.status}`);
      const chunks: Buffer[] = [];
      for (let chunk = await this.read(), bytes = 0; chunk; chunk = await this.read()) {
        bytes += chunk.length;
        if (bytes > maxBytes) throw new Error('its answer is too long');
        chunks.push(chunk);
      }
      return JSON.parse(Buffer.concat(chunks).toString());
    } finally {
      this.close();
    }
  }

  /** Breaks the connection, unless the response is complete. */
  close(): void {
    if (!this.#ending) this.#end(new Error('the response is no longer wanted'));
    this.#noteClosed();
  }

  onOpen(): void {
    const { connection, request, text } = this.#exchange;
    connection.socket.write(text, 'latin1');
    if (typeof request.body !== 'object') return;
    const onTurn = (whose: 'viewer' | 'server') => {
      this.#upload = whose;
      this.#timer?.refresh();
    };
    sendBody(connection.socket, request.body, request.headers?.['content-length'], onTurn).then(
      () => (this.#upload = 'sent'),
      (error) => this.#end(error),
    );
  }

  onBytes(bytes: Buffer): void {
    try {
      const body = this.#framing ? bytes : this.#takeHead(bytes);
      if (body) this.#takeBody(body, this.#framing as BodyFraming);
    } catch (error) {
      this.#end(error as Error);
    }
  }

  onEnd(error?: Error): void {
    this.#end(error ?? (this.#framing?.endsWithConnection ? 'complete' : new ConnectionDropped()));
  }

  /** Returns what follows the head, once it is complete. */
  #takeHead(bytes: Buffer): Buffer | undefined {
    const taken = this.#headReader.take(bytes);
    if (!taken) return undefined;
    const { status, headers, length, keepsAlive } = taken.head;
    this.status = status;
    this.headers = headers;
    this.#keepsAlive = keepsAlive;
    this.#framing = new BodyFraming(length);
    this.#stopTimer();
    this.#wakeReader();
    return taken.rest;
  }

  #takeBody(bytes: Buffer, framing: BodyFraming): void {
    const [content, room] = [framing.decode(bytes), this.#room];
    if (content.length > 0) {
      const fits = room && content.length <= room.length;
      const chunk = fits
        ? room.subarray(0, content.copy(room) + this.#readFromKernel(room.subarray(content.length)))
        : Buffer.from(content);
      this.#waiting.push(chunk);
      this.#waitingBytes += chunk.length;
      if (this.#waitingBytes >= MAX_WAITING_BYTES && !this.#wake) this.#pause();
      this.#wakeReader();
    }
    if (framing.isComplete) this.#end('complete');
  }

  #readAtOnce(room: Buffer | undefined): Buffer | undefined {
    const framing = this.#framing as BodyFraming;
    if (!this.#exchange.connection.hasMore) return undefined;
    const target = room ?? Buffer.allocUnsafeSlow(Math.min(CHUNK_BYTES, framing.contentAhead));
    const length = this.#readFromKernel(target);
    if (framing.isComplete) this.#end('complete');
    return length > 0 ? target.subarray(0, length) : undefined;
  }

  /** Returns how many bytes of the body it has put in `room`. */
  #readFromKernel(room: Buffer): number {
    const framing = this.#framing as BodyFraming;
    const length = this.#exchange.connection.readInto(room, framing.contentAhead);
    framing.skip(length);
    return length;
  }

  #end(ending: Error | 'complete'): void {
    if (this.#ending) return;
    const { connection, onReusable } = this.#exchange;
    const isClean = ending === 'complete' && this.#upload === 'sent' && !this.#framing?.hasExcess;
    this.#ending = ending;
    this.#stopTimer();
    connection.receiver = undefined;
    if (isClean && this.#keepsAlive && onReusable) {
      this.#resume();
      onReusable(this.headers);
    } else {
      connection.socket.destroy();
    }
    if (ending instanceof Error) {
      if (!connection.isOpen) markNeverSent(ending);
      this.#noteClosed();
    }
    this.#wakeReader();
  }

  /** Only time that the server keeps a reader waiting counts against it. */
  #allowSilence(limitMs = DEFAULT_TIMEOUT_MS): void {
    const awaited = this.#framing ? 'more of the body' : 'answer';
    this.#timer = setTimeout(() => {
      if (this.#wake && this.#upload !== 'viewer')
        this.#end(new UpstreamTimeout(`no ${awaited} in ${limitMs} ms`));
    }, limitMs).unref();
  }

  #stopTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #pause(): void {
    this.#pausedAt = Math.min(this.#pausedAt, performance.now());
    this.#exchange.connection.socket.pause();
  }

  #resume(): void {
    if (this.#pausedAt === Infinity) return;
    this.#wasHeldBack = this.wasHeldBack;
    this.#pausedAt = Infinity;
    this.#exchange.connection.socket.resume();
  }

  #noteClosed(): void {
    this.onClose?.();
    this.onClose = undefined;
  }

  #nextEvent(room?: Buffer): Promise<void> {
    this.#room = room;
    return new Promise((wake) => (this.#wake = wake));
  }

  #wakeReader(): void {
    this.#wake?.();
    this.#wake = undefined;
    this.#room = undefined;
  }
}

import type { ErrorCode } from '@colorcdn/core';
import { ERROR_FIELD, newRequestId, REQUEST_ID_FIELD } from '@colorcdn/runtime';
import type { Step } from '../concurrency/step.ts';
import { inTurn } from '../concurrency/turns.ts';
import { type CacheStatus, formatCacheStatus } from '../http/cache-status.ts';
import { settleCors } from '../http/cors.ts';
import { limitMaxAge } from '../http/expiry.ts';
import type { Span } from '../http/ranges.ts';
import { CMSD_DYNAMIC, formatDynamic } from '../media/cmsd.ts';
import { chainFilters, type ResponseFilter } from '../media/response-filter.ts';
import type { Pieces } from '../media/template.ts';
import type { Head } from '../store/head.ts';
import { type Loan, type Memory, SMALL_PIECE_BYTES } from '../store/memory.ts';
import { RESERVED_BYTES } from '../store/reservations.ts';
import type { FileRange } from '../store/warm-files.ts';
import type { ClientResponse } from './client.ts';
import { HeldBody } from './held-body.ts';
import type { Templates } from './templates.ts';
import type { UsageMeter } from './usage-meter.ts';

/** The viewer has closed the connection. */
export class ClientClosed extends Error {}

/** The response to one request. Whatever it is, it gets Cache-Status, and a viewer's gets its id and CORS fields. */
export class Reply {
  requestId: string;
  /** The id of another request, if this one has shared its fetch. */
  fetchId: string | undefined;
  /** Present once the request has failed in any way, also if the origin's status says so. */
  errorCode: ErrorCode | undefined;
  cacheStatus: CacheStatus = { result: 'refused' };
  /** 0 until the head is written. */
  status = 0;
  /** Of the body. */
  bytes = 0;
  /** The CMSD-Dynamic entries of the servers that this request was forwarded to. */
  cmsdBeyond: string | undefined;
  /** Resolves once a body that was held for an edit has been handed to the transport, and rejects if the edit fails. */
  edited: Promise<void> | undefined;
  readonly startedAt = performance.now();
  /** The request has had to wait. Until then, no clock is read for `waitedMs`. */
  isWaiting = false;
  /** Until the head was written, or the client left without it. */
  waitedMs = 0;
  /** What was answered from an object, for the counts. */
  delivered: { head: Head; spans: readonly Span[] } | undefined;
  /** In seconds since 1970. The response's max-age ends no later. */
  expires: number | undefined;
  /** Edits the fields in the same way for all requests with one `Audience`. */
  editFields: ((fields: string[]) => void) | undefined;
  /** Sees the head last, just before it is sent. */
  onHead: ((status: number, fields: string[]) => void) | undefined;
  /** Another worker makes the answer, and accounts for it. */
  isForwarded = false;
  /** Peers, and the edge itself, get the origin's CORS fields as they came. */
  isForViewer = true;
  #filter: ResponseFilter | undefined;
  #held: HeldBody | undefined;
  readonly #response: ClientResponse;
  readonly #cacheName: string;
  readonly #memory: Memory;
  readonly #templates: Templates;
  #meter: UsageMeter | undefined;
  #meteredService = '';
  /** How many of the `bytes` the meter has had. */
  #meteredBytes = 0;
  /** How many of them are in a write that has not succeeded. */
  #unconfirmedBytes = 0;
  #closed = false;
  /** Ends the write in progress. Node doesn't always call back once a connection is gone. */
  #settle: ((wasSent: boolean) => void) | undefined;

  constructor(
    response: ClientResponse,
    cacheName: string,
    memory: Memory,
    templates: Templates,
    requestId = newRequestId(),
  ) {
    this.requestId = requestId;
    this.#response = response;
    this.#cacheName = cacheName;
    this.#memory = memory;
    this.#templates = templates;
  }

  get isComplete(): boolean {
    return this.#response.writableFinished;
  }

  get takesFiles(): boolean {
    return this.#response.takesFiles === true && !this.#held;
  }

  /** A filter edits the body, which is gathered along with other viewers. */
  get isHeld(): boolean {
    return this.#held !== undefined;
  }

  /** False after `head` if a filter already has what it would make of the body. */
  get needsBody(): boolean {
    return this.#held?.needsBody ?? true;
  }

  /** Whether there is memory to edit a body of this length. */
  canHold(length: number): boolean {
    return this.#templates.hasRoomFor(length);
  }

  /** Whether the head may be alike for many hits, and the transport takes it as text. Then `headLines` can send it. */
  get takesLines(): boolean {
    const mayBeAlike = !this.#filter || this.#filter.isAlike !== undefined;
    return mayBeAlike && !this.onHead && this.#response.writeLines !== undefined;
  }

  /** Has the response edited on its way out, after the filters added before. */
  addFilter(filter: ResponseFilter): void {
    this.#filter = this.#filter ? chainFilters(this.#filter, filter) : filter;
  }

  /** The reply to a request that the edge makes to itself. */
  forSubrequest(response: ClientResponse): Reply {
    const reply = new Reply(response, this.#cacheName, this.#memory, this.#templates, this.requestId);
    reply.isForViewer = false;
    return reply;
  }

  /** Counts the body toward a service's usage as it goes out, and the request when it ends. */
  meterAs(service: string, method: string, meter: UsageMeter): void {
    this.#meter = meter;
    this.#meteredService = service;
    // The transport drops whatever is written for a HEAD.
    if (method === 'HEAD') this.#meteredBytes = Infinity;
  }

  /** To be called when the response has ended, one way or another. */
  noteClosed(): void {
    const isCutShort = this.#unconfirmedBytes > 0 && !this.isComplete;
    const unsent = isCutShort ? this.#unconfirmedBytes - (this.#response.partlySent ?? 0) : 0;
    this.#meterUpTo(this.bytes - unsent, 1);
    this.#closed = true;
    if (!this.isComplete) this.errorCode ??= 'client-left';
    if (this.status === 0) this.#noteWait();
    this.#settle?.(false);
    this.#held?.close();
  }

  /** Takes over `fields`, which holds names and values in turn. `object` is the head of the object that is sent. */
  head(status: number, fields: string[], object?: Head): void {
    const edit = this.#filter?.edit(status, fields);
    this.#held?.close();
    this.#held = edit && new HeldBody(this.#templates, fields, edit, object);
    if (!edit) this.#writeHead(status, fields);
    else if (this.#closed) this.#held?.close();
  }

  /** For a head that is complete as it is. */
  passHead(status: number, fields: string[]): void {
    this.#response.writeHead(status, fields);
    this.#noteWait();
    this.status = status;
  }

  /** Makes of a hit's `fields` what `head` would, but for `expires`. Returns false if that is for one viewer only. */
  completeForAll(status: number, fields: string[]): boolean {
    if (this.#filter && !this.#filter.isAlike?.(fields)) return false;
    this.#filter?.edit(status, fields);
    this.#addOwnFields(fields);
    return true;
  }

  /** Takes the lines of `completeForAll`, with those that give the date and the body's length. */
  headLines(status: number, lines: string): void {
    this.#response.writeLines?.(status, lines);
    this.#noteWait();
    this.status = status;
  }

  #writeHead(status: number, fields: string[]): void {
    if (this.expires !== undefined) limitMaxAge(fields, this.expires);
    if (status >= 400) {
      this.errorCode ??= status < 500 ? 'origin-4xx' : 'origin-5xx';
      fields.push(ERROR_FIELD, this.errorCode);
    }
    // A peer knows the id, and one of an older release would store it with the object.
    if (this.isForViewer) fields.push(REQUEST_ID_FIELD, this.requestId);
    this.#addOwnFields(fields);
    this.onHead?.(status, fields);
    this.passHead(status, fields);
  }

  #noteWait(): void {
    if (this.isWaiting) this.waitedMs = Math.ceil(performance.now() - this.startedAt);
  }

  #addOwnFields(fields: string[]): void {
    fields.push('cache-status', formatCacheStatus(this.#cacheName, this.cacheStatus));
    if (this.isForViewer) settleCors(fields);
    const waitedSince = this.cacheStatus.result === 'hit' ? undefined : this.startedAt;
    fields.push(CMSD_DYNAMIC, formatDynamic(this.#cacheName, waitedSince, this.cmsdBeyond));
    this.editFields?.(fields);
  }

  /** Sends the head without waiting for the first byte of the body. */
  flush(): void {
    if (this.#held) return;
    this.#response.flushHeaders();
  }

  /** Resolves once the socket has taken the bytes, so a viewer never has more than one write waiting. */
  write(loan: Loan): Promise<void> {
    const held = this.#held;
    return held ? inTurn(() => this.#hold(held, loan)) : this.#write(loan);
  }

  #write(loan: Loan): Promise<void> {
    return new Promise((resolve, reject) => {
      const done = this.#track(loan, (wasSent) => {
        if (!wasSent) return reject(new ClientClosed());
        this.#meterUpTo(this.bytes, 0);
        resolve();
      });
      if (!this.#closed) this.#response.write(loan.bytes, (error) => done(!error));
    });
  }

  /** Runs `send` when this turn's other responses go out. */
  whenSending(send: () => Step): Promise<void> {
    return new Promise((resolve, reject) => {
      const run = () => {
        try {
          resolve(send());
        } catch (error) {
          reject(error);
        }
      };
      if (this.#response.whenSending) this.#response.whenSending(run);
      else run();
    });
  }

  /** Like `write`, but it may send only the start of the extent. There is nothing to wait for if it sent all. */
  sendfile(fileRange: FileRange): Promise<void> | undefined {
    const probe = fileRange.sendTo(this.#response);
    this.bytes += fileRange.taken - (probe?.length ?? 0);
    this.#meterUpTo(this.bytes, 0);
    return probe && this.write({ bytes: probe });
  }

  end(last?: Loan): void {
    if (this.#held) this.#endHeld(this.#held, last);
    else this.#end(last);
  }

  #endHeld(held: HeldBody, last: Loan | undefined): void {
    if (last) this.#hold(held, last);
    if (this.#closed) return;
    this.edited = this.#sendEdited(held).finally(() => held.close());
    // The request may fail in another way before it comes to wait for this.
    this.edited.catch(() => {});
  }

  #end(loan: Loan | undefined): void {
    const done = loan && this.#track(loan);
    if (!this.#closed) this.#response.end(loan?.bytes, loan?.block && (() => done?.(true)));
  }

  /** Breaks the connection or resets the stream, which is how HTTP says that a body is not whole. */
  abort(failure: unknown): void {
    this.errorCode ??= failure instanceof ClientClosed ? 'client-left' : 'body-cut-off';
    this.#response.destroy();
  }

  #hold(held: HeldBody, loan: Loan): void {
    try {
      held.add(loan.bytes);
    } finally {
      this.#memory.giveBack(loan, true);
    }
    if (this.#closed) throw new ClientClosed();
  }

  async #sendEdited(held: HeldBody): Promise<void> {
    const body = await held.finish();
    const release = this.#memory.reservations.take(RESERVED_BYTES.reader);
    try {
      do await inTurn(() => this.#sendPiece(body, held.fields));
      while (!body.isDone);
    } finally {
      release();
    }
  }

  #sendPiece(body: Pieces, fields: string[]): Promise<void> | void {
    if (this.#closed) throw new ClientClosed();
    const bytes = body.read(SMALL_PIECE_BYTES);
    if (this.status === 0) {
      const length = body.isDone ? bytes.length : body.length;
      this.#writeHead(200, length === undefined ? fields : [...fields, 'content-length', String(length)]);
    }
    return body.isDone ? this.#end({ bytes }) : this.#write({ bytes, isOwn: true });
  }

  #track(loan: Loan, then?: (wasSent: boolean) => void): (wasSent: boolean) => void {
    const settle = (wasSent: boolean) => {
      if (this.#settle !== settle) return;
      this.#settle = undefined;
      if (wasSent) this.#unconfirmedBytes = 0;
      this.#memory.giveBack(loan, wasSent);
      then?.(wasSent);
    };
    this.#settle = settle;
    this.#unconfirmedBytes = loan.bytes.length;
    if (this.#closed) settle(false);
    else this.bytes += loan.bytes.length;
    return settle;
  }

  #meterUpTo(bytes: number, requests: number): void {
    if (this.#closed) return;
    const more = Math.max(0, bytes - this.#meteredBytes);
    this.#meteredBytes += more;
    this.#meter?.add(this.#meteredService, more, requests);
  }
}

import { parseContentRange, type Span } from '../http/ranges.ts';
import { OriginFailure } from '../http/refusal.ts';
import { versionOf } from '../http/validators.ts';
import type { Ask } from '../request/ask.ts';
import type { Head } from '../store/head.ts';
import type { Incoming } from '../upstream/incoming.ts';
import { recycle } from '../upstream/read-buffers.ts';
import type { Trip } from '../upstream/trip.ts';
import { timeoutOf } from '../upstream/upstream.ts';
import { fetchSpan, isTrouble } from './fetch-span.ts';

const MAX_RESUMES_IN_A_ROW = 3;

/** The origin now has another version of an object that is being fetched. */
export class VersionChanged extends OriginFailure {
  constructor() {
    super(502, 'the object changed at the origin');
  }
}

/** The bytes of a fill's span. If a response ends early and the object has a version, another one carries on. */
export class Body {
  readonly #ask: Ask;
  readonly #trip: Trip;
  readonly #head: Head;
  readonly #end: number;
  #incoming: Incoming;
  /** In the object: where the response has got to, and the next byte to hand out. */
  #arrived: number;
  #position: number;
  #lent: Buffer | undefined;

  constructor(
    ask: Ask,
    trip: Trip,
    head: Head,
    opening: { incoming: Incoming; span: Span; position: number },
  ) {
    this.#ask = ask;
    this.#trip = trip;
    this.#head = head;
    this.#incoming = opening.incoming;
    this.#arrived = opening.position;
    this.#position = opening.span.start;
    this.#end = opening.span.end;
  }

  /** The bytes are good until the next call. Nothing at the end of the span. */
  async read(): Promise<Buffer | undefined> {
    if (this.#lent) recycle(this.#lent);
    this.#lent = undefined;
    const deadline = performance.now() + 2 * timeoutOf(this.#ask);
    for (let resumes = 0; this.#position < this.#end; resumes++) {
      try {
        if (resumes > 0) await this.#resume(resumes);
        const chunk = await this.#readOn();
        if (chunk || this.#end === Infinity) return chunk;
        throw new Error('the body ended early');
      } catch (error) {
        const isHopeless = !this.#head.version || error instanceof VersionChanged;
        if (isHopeless || resumes === MAX_RESUMES_IN_A_ROW || performance.now() > deadline) throw error;
      }
    }
    return undefined;
  }

  close(): void {
    // Reading on to the end of a complete response keeps its connection for the next request.
    const incoming = this.#incoming;
    if (this.#position < this.#end) incoming.close();
    else
      void incoming
        .read()
        .catch(() => {})
        .finally(() => incoming.close());
  }

  async #readOn(): Promise<Buffer | undefined> {
    for (let chunk = await this.#incoming.read(); chunk; chunk = await this.#incoming.read()) {
      const start = this.#arrived;
      this.#arrived += chunk.length;
      if (this.#arrived <= this.#position) continue;
      const wanted = chunk.subarray(this.#position - start, Math.min(chunk.length, this.#end - start));
      this.#position += wanted.length;
      this.#lent = wanted;
      return wanted;
    }
    return undefined;
  }

  /** Only the viewer's edge tries other peers, and once: if every hop did, a broken origin would get a flood. */
  async #resume(attempt: number): Promise<void> {
    const [trip, { version }] = [this.#trip, this.#head];
    this.#incoming.close();
    trip.avoid(this.#incoming.peer);
    const viaPeers = attempt === 1 && !this.#ask.route;
    const incoming = await fetchSpan(
      (fields) => (viaPeers ? trip.fetch(fields, version) : trip.fetchFromOrigin(fields)),
      { start: this.#position, end: this.#end },
    );
    this.#incoming = incoming;
    if (isTrouble(incoming.status)) throw new Error(`the origin answered ${incoming.status}`);
    const part = incoming.status === 206 ? parseContentRange(incoming.headers['content-range']) : undefined;
    const itsVersion = incoming.note
      ? incoming.note.object?.version
      : versionOf(incoming.headers, part?.length ?? incoming.length);
    this.#arrived = part?.start ?? 0;
    const isInPlace = (part || incoming.status === 200) && this.#arrived <= this.#position;
    if (itsVersion !== version || !isInPlace) throw new VersionChanged();
  }
}

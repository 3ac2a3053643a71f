import type { CacheRequest } from '../http/cache-request.ts';
import { isTrouble, OriginError } from '../http/errors.ts';
import { parseContentRange, type Span } from '../http/ranges.ts';
import type { Head } from '../store/head.ts';
import type { UpstreamFetch } from '../upstream/fetch.ts';

import type { UpstreamResponse } from '../upstream/response.ts';
import { timeoutOf } from '../upstream/timeouts.ts';
import { type Fetch, fetchSpan } from './fetch-span.ts';
import { fetchVersion, versionIn } from './fetch-version.ts';

const MAX_RESUMES_IN_A_ROW = 3;

/** The origin now has another version of an object that is being fetched. */
export class VersionChanged extends OriginError {
  constructor() {
    super('origin-changed', 'the object changed at the origin');
  }
}

/** The bytes of a fill's span. If a response ends early and the object has a version, another one carries on. */
export class ResumableBody {
  readonly #request: CacheRequest;
  readonly #upstreamFetch: UpstreamFetch;
  readonly #head: Head;
  readonly #end: number;
  #response: UpstreamResponse;
  /** In the object: where the response has got to, and the next byte to hand out. */
  #arrived: number;
  #position: number;

  constructor(
    request: CacheRequest,
    upstreamFetch: UpstreamFetch,
    head: Head,
    opening: { response: UpstreamResponse; span: Span; position: number },
  ) {
    this.#request = request;
    this.#upstreamFetch = upstreamFetch;
    this.#head = head;
    this.#response = opening.response;
    this.#arrived = opening.position;
    this.#position = opening.span.start;
    this.#end = opening.span.end;
  }

  /** The next bytes, which may be the start of `room`. Nothing at the end of the span. */
  async read(room: Buffer | undefined): Promise<Buffer | undefined> {
    const startedAt = performance.now();
    for (let resumes = 0; this.#position < this.#end; resumes++) {
      try {
        if (resumes > 0) await this.#resume(resumes);
        const chunk = await this.#readOn(room);
        if (chunk || this.#end === Infinity) return chunk;
        throw new Error('the body ended early');
      } catch (error) {
        const isHopeless = !this.#head.version || error instanceof VersionChanged;
        const isLate = performance.now() - startedAt > 2 * timeoutOf(this.#request);
        if (isHopeless || isLate || resumes === MAX_RESUMES_IN_A_ROW) throw error;
      }
    }
    return undefined;
  }

  close(): void {
    // Reading on to the end of a complete response keeps its connection for the next request.
    const response = this.#response;
    if (this.#position < this.#end) response.close();
    else
      void response
        .read()
        .catch(() => {})
        .finally(() => response.close());
  }

  async #readOn(room: Buffer | undefined): Promise<Buffer | undefined> {
    for (;;) {
      const chunk = await this.#response.read(this.#arrived === this.#position ? room : undefined);
      if (!chunk) return undefined;
      const start = this.#arrived;
      this.#arrived += chunk.length;
      if (this.#arrived <= this.#position) continue;
      const wanted = chunk.subarray(this.#position - start, Math.min(chunk.length, this.#end - start));
      this.#position += wanted.length;
      return wanted;
    }
  }

  /** Only the viewer's edge tries other peers, and once: if every hop did, a broken origin would get a flood. */
  async #resume(attempt: number): Promise<void> {
    const [upstreamFetch, { version }] = [this.#upstreamFetch, this.#head];
    this.#response.close();
    upstreamFetch.avoid(this.#response.peer);
    const viaPeers = attempt === 1 && !this.#request.route;
    const fetch: Fetch = (fields) =>
      viaPeers ? upstreamFetch.fetch(fields, version) : upstreamFetch.fetchFromOrigin(fields);
    const rest = { start: this.#position, end: this.#end };
    const { response } = await fetchVersion(() => fetchSpan(fetch, rest), this.#head);
    this.#response = response;
    if (isTrouble(response.status)) throw new Error(`the origin answered ${response.status}`);
    const part = response.status === 206 ? parseContentRange(response.headers['content-range']) : undefined;
    this.#arrived = part?.start ?? 0;
    const isInPlace = (part || response.status === 200) && this.#arrived <= this.#position;
    if (versionIn(response) !== version || !isInPlace) throw new VersionChanged();
  }
}

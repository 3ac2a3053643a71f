import { clientOf, FairPool, type Release } from '../concurrency/fair-pool.ts';
import { HttpError } from '../http/errors.ts';
import { RESERVED_BYTES, type Reservations } from '../store/reservations.ts';

export const MAX_FETCHES = 8192;
const DEFAULT_SIZES = { fetches: MAX_FETCHES, uploads: 1024 };

export type FetchPoolSizes = Partial<typeof DEFAULT_SIZES>;

/** A refusal of one client, which says nothing about others that want the same object. */
export class OverShare extends HttpError {}

/** The requests in progress to peers and origins. Uploads last as long as viewers like, so they get only a part. */
export class FetchPools {
  readonly #fetches: FairPool;
  readonly #uploads: FairPool;
  readonly reservations: Reservations;

  constructor(reservations: Reservations, sizes: FetchPoolSizes = {}) {
    this.reservations = reservations;
    const { fetches, uploads } = { ...DEFAULT_SIZES, ...sizes };
    this.#fetches = new FairPool(fetches);
    this.#uploads = new FairPool(uploads);
  }

  get used(): number {
    return this.#fetches.used;
  }

  /** To be called before a request's first fetch. Its later ones are not refused for want of memory. */
  requireMemory(address: string | undefined): void {
    this.reservations.requireRoomFor('fetch', this.#fetches.heldBy(clientOf(address)) * RESERVED_BYTES.fetch);
  }

  /** For a request to the server at `url`. Throws an HttpError if there is no place for this client. */
  take(address: string | undefined, url: string, isUpload: boolean): Release {
    const client = clientOf(address);
    const bytes = url.startsWith('https:') ? RESERVED_BYTES.tlsFetch : RESERVED_BYTES.fetch;
    const releaseFetch = this.#fetches.take(client, () => this.reservations.take(bytes));
    if (!releaseFetch) throw tooMany('fetches', this.#fetches);
    if (!isUpload) return releaseFetch;
    const releaseUpload = this.#uploads.take(client, () => this.reservations.take(RESERVED_BYTES.upload));
    if (!releaseUpload) {
      releaseFetch();
      throw tooMany('uploads', this.#uploads);
    }
    return () => {
      releaseFetch();
      releaseUpload();
    };
  }
}

const tooMany = (what: string, { isFull }: FairPool): HttpError =>
  isFull
    ? new HttpError('overloaded', `the edge has too many ${what} in progress`)
    : new OverShare('client-over-share', `this client has too many ${what} in progress`);

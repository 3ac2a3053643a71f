import { clientOf, FairPool, type Release } from '../concurrency/fair-pool.ts';
import { HttpError } from '../http/errors.ts';

const DEFAULT_SIZES = { fetches: 8192, uploads: 1024 };

export type FetchPoolSizes = Partial<typeof DEFAULT_SIZES>;

/** A refusal of one client, which says nothing about others that want the same object. */
export class OverShare extends HttpError {}

/** The requests in progress to peers and origins. Uploads last as long as viewers like, so they get only a part. */
export class FetchPools {
  readonly #fetches: FairPool;
  readonly #uploads: FairPool;

  constructor(sizes: FetchPoolSizes = {}) {
    const { fetches, uploads } = { ...DEFAULT_SIZES, ...sizes };
    this.#fetches = new FairPool(fetches);
    this.#uploads = new FairPool(uploads);
  }

  get used(): number {
    return this.#fetches.used;
  }

  /** Throws an HttpError if there is no place for this client. */
  take(address: string | undefined, isUpload: boolean): Release {
    const client = clientOf(address);
    const releaseFetch = this.#fetches.take(client);
    if (!releaseFetch) throw tooMany('fetches', this.#fetches);
    if (!isUpload) return releaseFetch;
    const releaseUpload = this.#uploads.take(client);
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
    ? new HttpError(503, `the edge has too many ${what} in progress`)
    : new OverShare(503, `this client has too many ${what} in progress`);

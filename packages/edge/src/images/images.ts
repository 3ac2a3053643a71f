import type { Store } from '../store/store.ts';
import { Gate } from './gate.ts';
import type { Whole } from './original.ts';
import { Pictures } from './pictures.ts';

/** Conversions run on Node's four pool threads, which the disk needs too. */
const MAX_CONVERSIONS = 2;
/** These two bound the images that are held whole in memory. */
const MAX_READS = 4;
const MAX_FETCHES_PER_SERVICE = 16;

/** The long-lived state of image variants. */
export class Images {
  readonly pictures: Pictures;
  /** The variants in the making, by their keys. */
  readonly jobs = new Map<string, Promise<Whole>>();
  readonly converting = new Gate(MAX_CONVERSIONS);
  /** For jobs whose source is in the store, which never wait behind an origin. */
  readonly reading = new Gate(MAX_READS);
  readonly requests: Partial<Record<'exact' | 'useful' | 'miss' | 'failed', number>> = {};
  readonly conversions = { count: 0, ms: 0 };
  readonly #fetching = new Map<string, Gate>();

  constructor(store: Store) {
    this.pictures = new Pictures(store);
  }

  fetching(service: string): Gate {
    const gate = this.#fetching.get(service) ?? new Gate(MAX_FETCHES_PER_SERVICE);
    this.#fetching.set(service, gate);
    return gate;
  }

  count(result: keyof Images['requests']): void {
    this.requests[result] = (this.requests[result] ?? 0) + 1;
  }
}

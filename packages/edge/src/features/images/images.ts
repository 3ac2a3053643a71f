import { TaskQueue } from '../../concurrency/task-queue.ts';
import type { Store } from '../../store/store.ts';
import { ImageIndex } from './image-index.ts';
import type { BufferedResponse } from './original.ts';

/** Conversions run on Node's four pool threads, which the disk needs too. */
const MAX_CONVERSIONS = 2;
/** These two bound the images that are held whole in memory. */
const MAX_READS = 4;
const MAX_FETCHES_PER_SERVICE = 16;

/** The long-lived state of image variants. */
export class Images {
  readonly index: ImageIndex;
  /** The variants in the making, by their keys. */
  readonly jobs = new Map<string, Promise<BufferedResponse>>();
  readonly converting = new TaskQueue(MAX_CONVERSIONS);
  /** For jobs whose source is in the store, which never wait behind an origin. */
  readonly reading = new TaskQueue(MAX_READS);
  readonly requests: Partial<Record<'exact' | 'useful' | 'miss' | 'failed', number>> = {};
  readonly conversions = { count: 0, ms: 0 };
  readonly #fetching = new Map<string, TaskQueue>();

  constructor(store: Store) {
    this.index = new ImageIndex(store);
  }

  fetching(service: string): TaskQueue {
    const queue = this.#fetching.get(service) ?? new TaskQueue(MAX_FETCHES_PER_SERVICE);
    this.#fetching.set(service, queue);
    return queue;
  }

  count(result: keyof Images['requests']): void {
    this.requests[result] = (this.requests[result] ?? 0) + 1;
  }
}

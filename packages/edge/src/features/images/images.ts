import { TaskQueue } from '../../concurrency/task-queue.ts';
import type { Cache } from '../../request/cache.ts';
import { ImageIndex } from './image-index.ts';
import type { JobMemory } from './job-memory.ts';
import type { BufferedResponse } from './original.ts';

/** Conversions run on Node's four pool threads, which the disk needs too. */
const MAX_CONVERSIONS = 2;
/** These two bound the images that are held whole in memory. */
const MAX_READS = 4;
const MAX_FETCHES_PER_SERVICE = 16;

const MAX_WAITING = 512;

const queueOf = (concurrency: number) =>
  new TaskQueue('images to resize', { concurrency, maxWaiting: MAX_WAITING });

export interface RunningJob {
  requestId: string;
  result: Promise<BufferedResponse>;
  memory: JobMemory;
}

/** The long-lived state of image variants. */
export class Images {
  readonly cache: Cache;
  readonly index: ImageIndex;
  /** The variants in the making, by their keys. */
  readonly jobs = new Map<string, RunningJob>();
  readonly converting = queueOf(MAX_CONVERSIONS);
  /** For jobs whose source is in the store, which never wait behind an origin. */
  readonly reading = queueOf(MAX_READS);
  readonly requests: Partial<Record<'exact' | 'useful' | 'miss' | 'failed', number>> = {};
  readonly conversions = { count: 0, ms: 0 };
  readonly #fetching = new Map<string, TaskQueue>();

  constructor(cache: Cache) {
    this.cache = cache;
    this.index = new ImageIndex(cache.store);
  }

  fetching(service: string): TaskQueue {
    const queue = this.#fetching.get(service) ?? queueOf(MAX_FETCHES_PER_SERVICE);
    this.#fetching.set(service, queue);
    return queue;
  }

  count(result: keyof Images['requests']): void {
    this.requests[result] = (this.requests[result] ?? 0) + 1;
  }
}

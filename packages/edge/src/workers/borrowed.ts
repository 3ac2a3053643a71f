// Other workers' objects that this one serves from their files. They are in its store, but take none of its capacity.
import type { Area } from '@colorcdn/core';
import type { CacheRequest } from '../http/cache-request.ts';
import type { Answer } from '../request/answer.ts';
import { copyHead } from '../store/head.ts';
import { SLICE_BYTES, type StoredObject, sliceIndexOf } from '../store/object.ts';
import type { Store } from '../store/store.ts';
import type { Use } from './calls.ts';
import type { Lease } from './lease.ts';

const REPORT_EVERY_MS = 1000;
/** An open file keeps its space on the disk, even after its owner has removed it. */
const MAX_IDLE_REPORTS = 30;
const MAX_SLICES = 16_384;

type ReportUses = (owner: number, uses: Use[]) => Promise<boolean[]>;

interface Entry {
  owner: number;
  area: Area;
  slices: number;
  /** Since the last report. */
  used: Set<number> | undefined;
  idleReports: number;
}

/** The slices that an answer takes. One without a body is given the first, which keeps the head. */
export function indexesOf({ spans }: Answer): number[] {
  const indexes: number[] = [];
  for (const { start, end } of spans) {
    for (let index = sliceIndexOf(start); index * SLICE_BYTES < end; index++) indexes.push(index);
  }
  return indexes.length > 0 ? indexes : [0];
}

export class Borrowed {
  /** Rises whenever a lease that is on its way may have become void. */
  epoch = 0;
  readonly #store: Store;
  /** Oldest first. */
  readonly #entries = new Map<StoredObject, Entry>();
  #slices = 0;

  constructor(store: Store, report: ReportUses) {
    this.#store = store;
    setInterval(() => this.#report(report), REPORT_EVERY_MS).unref();
  }

  has(object: StoredObject): boolean {
    return this.#entries.has(object);
  }

  take(owner: number, request: CacheRequest, { head, serial, content, area, slices }: Lease): void {
    const held = this.#store.find(request);
    if (held && held.serial !== serial) this.#drop(held);
    // One that was fetched while the owner was away has a serial of this worker's.
    const namesake = this.#store.bySerial(request.hash, serial);
    if (namesake && !this.has(namesake)) this.#drop(namesake);
    for (const oldest of this.#entries.keys()) {
      if (this.#slices + slices.length <= MAX_SLICES) break;
      this.#drop(oldest);
    }
    const object = this.#store.borrow(request, copyHead(head), { serial, content, slices });
    const before = this.#entries.get(object);
    const count = object.slices().length;
    this.#slices += count - (before?.slices ?? 0);
    this.#entries.set(object, { owner, area, slices: count, used: before?.used, idleReports: 0 });
  }

  /** Notes a hit for the owner, and returns the area where that had the object. */
  use(object: StoredObject, answer: Answer): Area {
    const entry = this.#entries.get(object) as Entry;
    entry.used ??= new Set();
    for (const index of indexesOf(answer)) entry.used.add(index);
    return entry.area;
  }

  forgetLender(owner: number): void {
    this.epoch++;
    for (const [object, entry] of this.#entries) if (entry.owner === owner) this.#drop(object);
  }

  #report(report: ReportUses): void {
    const byOwner = new Map<number, Map<StoredObject, Use>>();
    for (const [object, entry] of this.#entries) {
      const { owner, used } = entry;
      entry.used = undefined;
      entry.idleReports = used ? 0 : entry.idleReports + 1;
      if (entry.idleReports > MAX_IDLE_REPORTS) this.#drop(object);
      if (!used) continue;
      const use = { hash: object.hash, serial: object.serial, indexes: [...used] };
      byOwner.set(owner, (byOwner.get(owner) ?? new Map()).set(object, use));
    }
    for (const [owner, uses] of byOwner) {
      const dropGone = (isKept: boolean[]) => {
        for (const [at, object] of [...uses.keys()].entries()) if (!isKept[at]) this.#drop(object);
      };
      report(owner, [...uses.values()]).then(dropGone, () => {});
    }
  }

  #drop(object: StoredObject): void {
    this.#slices -= this.#entries.get(object)?.slices ?? 0;
    this.#entries.delete(object);
    this.#store.remove(object);
  }
}

import { type CacheItem, InputError } from '@colorcdn/core';
import type { TraceRequest } from '../inputs.ts';
import { Catalog, readsOf } from '../model/catalog.ts';
import type { Deployment } from '../model/deployment.ts';
import type { Outcome, Period, Replay, Scenario } from '../model/scenario.ts';
import type { Caches, NodeCache } from '../schemes/scheme.ts';
import { Accounting, type Amount } from './accounting.ts';

const DEFAULT_WARMUP = 0.2;
const DEFAULT_RECOLOR_EVERY = 2000;
const PERIODS = 100;

export const NO_SIZES = 'the requests have no sizes, so give the capacity as a count of contents';

/** Sends requests through a scheme's caches, each one ending before the next starts. */
export class Replayer {
  readonly #catalog: Catalog;
  readonly #deployment: Deployment;
  readonly #caches: Caches;
  readonly #scenario: Scenario;
  readonly #accounting: Accounting;
  /** Of the request being served: its bytes for each unit of the capacity. */
  #bytesPerUnit = 1;
  #rangeSliceBytes: number | undefined;

  constructor(deployment: Deployment, caches: Caches, scenario: Scenario) {
    this.#deployment = deployment;
    this.#caches = caches;
    this.#scenario = scenario;
    this.#accounting = new Accounting(deployment);
    this.#catalog = new Catalog(deployment.nodes.map(({ capacity }) => capacity));
  }

  async run({
    trace,
    warmup = DEFAULT_WARMUP,
    recolorEvery = DEFAULT_RECOLOR_EVERY,
  }: Replay): Promise<Outcome> {
    const unmeasured = Math.floor(warmup * trace.length);
    if (unmeasured >= trace.length) throw new InputError('the trace has no requests after the warm-up');
    if (this.#scenario.capacityUnit === 'bytes' && !trace.hasSizes) {
      throw new InputError(NO_SIZES);
    }
    this.#rangeSliceBytes = trace.sliceBytes;
    const period = Math.ceil(trace.length / PERIODS);
    const timeline: Period[] = [];
    let done = 0;
    for await (const batch of trace.batches()) {
      for (const request of batch) {
        const { time } = request;
        if (done > 0 && done % recolorEvery === 0) this.#caches.planner?.recolor(time * 1000);
        if (done === unmeasured) this.#accounting.endWarmup();
        this.#serve(request);
        if (++done % period !== 0 && done !== trace.length) continue;
        timeline.push({ requests: done, time, warmup: done <= unmeasured, ...this.#accounting.endPeriod() });
        this.#scenario.onProgress?.(done / trace.length);
      }
    }
    const planned = this.#caches.planner?.latest();
    return { ...this.#accounting.summary(), exact: false, requests: done - unmeasured, timeline, ...planned };
  }

  /** The sites that have an object of size 1. Asking counts as a hit, so it is for after the run. */
  holdersOf(name: string): number[] {
    const { slices } = this.#catalog.find({ object: name }, 1);
    return this.#caches.stores.flatMap((store, site) =>
      slices.every((each) => store.touch(each)) ? site : [],
    );
  }

  #serve(request: TraceRequest): void {
    const { site, size } = request;
    if (size === 0) return;
    const viewer = this.#deployment.indexOf(site, 'trace');
    const inBytes = this.#scenario.capacityUnit === 'bytes';
    const part = inBytes ? request.part : undefined;
    const start = part?.start ?? 0;
    const wanted = start + (inBytes ? size : 1);
    const object = part
      ? this.#catalog.find(request, part.fileSize, this.#rangeSliceBytes)
      : this.#catalog.find(request, wanted);
    const end = Math.min(wanted, object.size);
    const space = end - start;
    const reads = readsOf(object, start, end);
    this.#caches.planner?.count(viewer, object, reads);
    this.#bytesPerUnit = size / space;
    const fetchesWhole = part !== undefined && this.#caches.stores.length > 0;
    for (const { slice, bytes: units } of reads) {
      const bytes = units * this.#bytesPerUnit;
      this.#fetch(viewer, slice, {
        bytes,
        requests: units / space,
        fetched: fetchesWhole ? slice.size : bytes,
      });
    }
  }

  /** As at the edge, every node that is asked and misses is offered the slice on its way back. */
  #fetch(viewer: number, slice: CacheItem, amount: Amount): void {
    const { route, stores } = this.#caches;
    const missed: NodeCache[] = [];
    this.#accounting.deliver(route, viewer, slice, amount, (site) => {
      const store = stores[site] as NodeCache;
      const wasStored = store.has(slice);
      if (store.touch(slice)) {
        if (!wasStored) this.#noteIfWritten(store, slice);
        return true;
      }
      missed.push(store);
      return false;
    });
    for (const store of missed) {
      store.admit(slice);
      this.#noteIfWritten(store, slice);
    }
  }

  #noteIfWritten(store: NodeCache, slice: CacheItem): void {
    if (store.has(slice)) this.#accounting.noteWrite(slice.size * this.#bytesPerUnit);
  }
}

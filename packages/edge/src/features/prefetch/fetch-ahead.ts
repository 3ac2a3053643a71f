// One prefetch, at the worker that owns the object. It is an ordinary fill, so it takes the plan's route and viewers
// join it. It is no request: it counts no demand and no hit, and leads to no other prefetch.

import type { Service } from '@colorcdn/core';
import type { Fill } from '../../fill/fill.ts';
import type { FillSpec } from '../../fill/open.ts';
import { type CacheRequest, cacheRequestFor, contentOf, positionOf } from '../../http/cache-request.ts';
import type { Cache } from '../../request/cache.ts';
import { isFragment } from '../../store/fragments.ts';
import { staleness } from '../../store/head.ts';
import { type OpenObject, SLICE_BYTES, type Slice } from '../../store/object.ts';
import type { FeatureHost } from '../feature.ts';
import { isPage, type ViewerRequest } from './observation.ts';
import type { UsageTracker } from './usage.ts';

export const MAX_SLICES = 16;
/** Past either of these, the edge has no room for what nobody has asked for. */
const BUSY = { load: 0.7, fetches: 1024 };
const STALL_MS = 5000;

export interface PrefetchTask extends Pick<ViewerRequest, 'service' | 'target' | 'host' | 'headers'> {
  /** Absent for the whole object. */
  slice?: number | undefined;
}

/** `present` includes what another fill is bringing. `failed` includes what may not be kept. */
export type Outcome = 'fetched' | 'present' | 'failed' | 'dropped';

export interface PrefetchResult {
  result: Outcome;
  /** The store has it now, and it is HTML. */
  isPage?: boolean;
}

export function isBusy({ upstream, store: { disk } }: Cache, load: FeatureHost['load']): boolean {
  return load.isFull || load.share >= BUSY.load || upstream.requests >= BUSY.fetches || disk.isFailing;
}

export async function fetchAhead(
  cache: Cache,
  usage: UsageTracker,
  service: Service,
  task: PrefetchTask,
): Promise<PrefetchResult> {
  const request = cacheRequestFor(service, task.target, task);
  if (cache.fills.lastUncacheable(request)) return { result: 'failed' };
  await cache.store.loadHeads(request);
  const [first, end] = task.slice === undefined ? [0, MAX_SLICES] : [task.slice, task.slice + 1];
  let result: Outcome = 'present';
  for (let index = first; index < end; index++) {
    const object = freshObject(cache, request);
    if (object?.slice(index)) continue;
    // Another feature has chosen how much of this object to keep.
    if (object?.fragments().length) break;
    if (cache.fills.find(request, index * SLICE_BYTES, () => true)) break;
    if (object ? !canBeExtended(object, index) : index > first) break;
    const spec = object ? { slice: index, partial: object } : firstSpec(cache, request, task);
    if (!(await fill(cache, usage, request, spec, end))) return { result: 'failed' };
    result = 'fetched';
  }
  const head = freshObject(cache, request)?.head;
  return { result, isPage: head?.status === 200 && isPage(head) };
}

function freshObject({ store }: Cache, request: CacheRequest): OpenObject | undefined {
  const object = store.find(request);
  return object && staleness(object.head, Date.now()) < 0 ? object : undefined;
}

function canBeExtended({ head }: OpenObject, index: number): boolean {
  return head.version !== undefined && index * SLICE_BYTES < (head.length ?? 0);
}

function firstSpec({ upstream, store }: Cache, request: CacheRequest, { slice }: PrefetchTask): FillSpec {
  const isSplit = upstream.plan?.splitsFile(contentOf(request), positionOf(request));
  return {
    slice: slice ?? (isSplit ? 0 : undefined),
    wantsAll: slice === undefined,
    stale: store.find(request),
  };
}

/** Resolves with whether the store took what came. `end` is the first slice that isn't wanted. */
async function fill(
  cache: Cache,
  usage: UsageTracker,
  request: CacheRequest,
  spec: FillSpec,
  end: number,
): Promise<boolean> {
  const had = new Set((spec.partial ?? spec.stale)?.slices());
  const running = cache.fills.start(request, spec);
  running.follow();
  try {
    const outcome = await running.outcome;
    if (outcome.kind === 'uncacheable') outcome.response.close();
    if (outcome.kind !== 'object' || outcome.object.head.status !== 200) return false;
    const { object, response } = outcome;
    if (!cache.store.isListed(object)) return false;
    const isOwn = ({ index }: Slice) => (response.status === 206 ? index === spec.slice : !isFragment(index));
    const brought = () => object.slices().filter((slice) => isOwn(slice) && !had.has(slice));
    await usage.track(object, untilDone(running, end).then(brought));
    return !running.failure;
  } finally {
    running.unfollow();
  }
}

/** A fill that has more than is wanted just stops, as does one whose origin falls silent. */
async function untilDone(running: Fill, end: number): Promise<void> {
  running.want(end * SLICE_BYTES - 1);
  while (!running.hasEnded && (await running.progress.next(STALL_MS)));
}

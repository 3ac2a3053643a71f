// One prefetch, at the worker that owns the object. It is an ordinary fill, so it takes the plan's route and viewers
// join it. It is no request: it counts no demand and no hit, and leads to no other prefetch.

import { contentId, contentName } from '@colorcdn/core';
import type { Fill } from '../fill/fill.ts';
import type { Wish } from '../fill/open.ts';
import type { Parts } from '../parts.ts';
import { type Ask, askFor } from '../request/ask.ts';
import { staleness } from '../store/head.ts';
import { isLayer } from '../store/layer-index.ts';
import { type OpenObject, SLICE_BYTES, type Slice } from '../store/object.ts';
import type { Ledger } from './ledger.ts';
import { isPage, type Viewpoint } from './sighting.ts';

export const MAX_SLICES = 16;
/** Past either of these, the edge has no room for what nobody has asked for. */
const BUSY = { load: 0.7, fetches: 1024 };
const STALL_MS = 5000;

export interface Errand extends Pick<Viewpoint, 'service' | 'target' | 'headers'> {
  /** Absent for the whole object. */
  slice?: number | undefined;
}

/** `present` includes what another fill is bringing. `failed` includes what may not be kept. */
export type Result = 'fetched' | 'present' | 'failed' | 'dropped';

export interface Report {
  result: Result;
  /** The store has it now, and it is HTML. */
  isPage?: boolean;
}

export function isBusy({ load, upstream, disk }: Parts): boolean {
  return load.isFull || load.share >= BUSY.load || upstream.requests >= BUSY.fetches || disk.isFailing;
}

export async function fetchAhead(parts: Parts, ledger: Ledger, errand: Errand): Promise<Report> {
  const service = parts.view.services?.byId.get(errand.service);
  if (!service || isBusy(parts)) return { result: 'dropped' };
  const ask = askFor(service, errand.target, errand.headers);
  if (parts.fills.lastUnshared(ask)) return { result: 'failed' };
  await parts.store.loadHeads(ask);
  const [first, end] = errand.slice === undefined ? [0, MAX_SLICES] : [errand.slice, errand.slice + 1];
  let result: Result = 'present';
  for (let index = first; index < end; index++) {
    const object = freshObject(parts, ask);
    if (object?.slice(index)) continue;
    // The layered cache has chosen how much of this image to keep.
    if (object?.layers().length) break;
    if (parts.fills.find(ask, index * SLICE_BYTES, () => true)) break;
    if (object ? !canBeExtended(object, index) : index > first) break;
    const wish = object ? { slice: index, partial: object } : firstWish(parts, ask, errand);
    if (!(await fill(parts, ledger, ask, wish, end))) return { result: 'failed' };
    result = 'fetched';
  }
  const head = freshObject(parts, ask)?.head;
  return { result, isPage: head?.status === 200 && isPage(head) };
}

function freshObject({ store }: Parts, ask: Ask): OpenObject | undefined {
  const object = store.find(ask);
  return object && staleness(object.head, Date.now()) < 0 ? object : undefined;
}

function canBeExtended({ head }: OpenObject, index: number): boolean {
  return head.version !== undefined && index * SLICE_BYTES < (head.length ?? 0);
}

function firstWish({ view, store }: Parts, ask: Ask, { slice }: Errand): Wish {
  const isSplit = view.plan?.isSplit(contentId(contentName(ask.service, ask.path)));
  return { slice: slice ?? (isSplit ? 0 : undefined), wantsAll: slice === undefined, stale: store.find(ask) };
}

/** Resolves with whether the store took what came. `end` is the first slice that isn't wanted. */
async function fill(parts: Parts, ledger: Ledger, ask: Ask, wish: Wish, end: number): Promise<boolean> {
  const had = new Set((wish.partial ?? wish.stale)?.slices());
  const running = parts.fills.start(parts, ask, wish);
  running.follow();
  try {
    const outcome = await running.outcome;
    if (outcome.kind === 'unshared') outcome.incoming.close();
    if (outcome.kind !== 'object' || outcome.object.head.status !== 200) return false;
    const { object, incoming } = outcome;
    if (!parts.store.isListed(object)) return false;
    const isOwn = ({ index }: Slice) => (incoming.status === 206 ? index === wish.slice : !isLayer(index));
    const brought = () => object.slices().filter((slice) => isOwn(slice) && !had.has(slice));
    await ledger.book(object, untilDone(running, end).then(brought));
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

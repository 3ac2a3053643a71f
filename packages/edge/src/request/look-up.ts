import { mayHaveGrown } from '../store/changes.ts';
import { staleness } from '../store/head.ts';
import { type OpenObject, SLICE_BYTES, type Slice, sliceIndexOf } from '../store/object.ts';
import { suitsCredentials } from '../store/sharing.ts';
import type { Store } from '../store/store.ts';
import type { WarmFiles } from '../store/warm-files.ts';
import { type Answer, answerFrom } from './answer.ts';
import type { RequestContext } from './context.ts';

/** What the store has for a request. */
export interface Lookup {
  object: OpenObject;
  answer: Answer;
  /** Where the answer starts. */
  slice: Slice | undefined;
  /** Where that slice can be sent from without a wait. A file is cheaper than memory, where the kernel sends it. */
  readyIn: 'file' | 'memory' | undefined;
  /** The first byte of the answer that the store lacks. */
  missing: number | undefined;
  /** `usable` is stale, but may be served while it is revalidated. */
  state: 'fresh' | 'usable' | 'stale';
}

/** Reads what `lookUp` needs from the disk, and the first slice: damage found now is a miss, not a broken reply. */
export async function readFromDisk(store: Store, context: RequestContext): Promise<void> {
  await store.loadHeads(context.request);
  const found = lookUp(store, context);
  const [span] = found?.answer.spans ?? [];
  if (!found?.slice || !span) return;
  const { slices } = store;
  if (context.reply.takesFiles && (await slices.warmFiles?.isWarm(found.slice))) return;
  const offset = found.slice.index * SLICE_BYTES;
  await slices.check(found.slice, span.start - offset, span.end - offset);
}

export function lookUp(store: Store, context: RequestContext): Lookup | undefined {
  const object = store.find(context.request);
  if (!object || !suitsCredentials(context.request, object.head)) return undefined;
  const answer = answerFrom(context, object.head);
  const slice = object.slice(sliceIndexOf(answer.spans[0]?.start ?? 0));
  const readyIn = slice && whereReady(context.reply.takesFiles ? store.slices.warmFiles : undefined, slice);
  const missing = object.firstMissing(answer.spans);
  return { object, answer, slice, readyIn, missing, state: stateOf(context, object) };
}

function whereReady(files: WarmFiles | undefined, slice: Slice): Lookup['readyIn'] {
  if (files?.isOpenAndWarm(slice)) return 'file';
  return slice.block && !files?.mayBeWarm(slice) ? 'memory' : undefined;
}

function stateOf({ request }: RequestContext, { head }: OpenObject): Lookup['state'] {
  if (request.route?.version && request.route.version !== head.version) return 'stale';
  if (mayHaveGrown(request, head)) return 'stale';
  const staleFor = staleness(head, Date.now());
  if (staleFor < 0) return 'fresh';
  return staleFor < head.freshness.whileRevalidating ? 'usable' : 'stale';
}

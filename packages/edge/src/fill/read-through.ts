import type { CacheRequest } from '../http/cache-request.ts';
import { HttpError } from '../http/errors.ts';
import type { Span } from '../http/ranges.ts';
import { type Head, staleness } from '../store/head.ts';
import { type OpenObject, SLICE_BYTES, sliceIndexOf } from '../store/object.ts';
import type { Fill } from './fill.ts';
import { type ByteSources, ObjectReader } from './reader.ts';

export interface ReadResult {
  head: Head;
  /** The bytes that came from upstream. */
  fetched: number;
  isKept: boolean;
  isDiskFailing: boolean;
}

/** The bytes are valid only during the call. */
export type OnBytes = (bytes: Buffer) => void;

/** Reads a span through this process's cache, without a viewer. Without `onBytes` it only fills the cache. */
export async function readThrough(
  sources: ByteSources,
  request: CacheRequest,
  span: Span,
  onBytes?: OnBytes,
): Promise<ReadResult> {
  const { store, fills } = sources;
  const { disk } = store;
  await store.loadHeads(request);
  const [index, stored] = [sliceIndexOf(span.start), store.find(request)];
  const held = stored?.slice(index);
  const isComing = () => fills.find(request, span.start, ({ object }) => object === stored) !== undefined;
  const isFresh = stored && staleness(stored.head, Date.now()) < 0;
  const usable = isFresh && (held || stored.head.version || isComing()) ? stored : undefined;
  const slice = span.end - span.start > SLICE_BYTES ? undefined : index;
  const fill = usable
    ? undefined
    : fills.start(request, { slice, wantsAll: true, stale: isFresh ? undefined : stored });
  fill?.follow();
  let reader: ObjectReader | undefined;
  try {
    const object = usable ?? (await objectOf(fill as Fill));
    reader = new ObjectReader(sources, request, object, fill, held);
    if (object.head.status !== 200)
      throw new HttpError('not-cacheable', `the origin answered ${object.head.status}`);
    let count = 0;
    for await (const loan of reader.read(span, false)) {
      count += loan.bytes.length;
      try {
        onBytes?.(loan.bytes);
      } finally {
        store.slices.memory.giveBack(loan, true);
      }
      if (fill?.isStream) throw new HttpError('not-cacheable', 'the origin sends a stream without end');
    }
    // A fill without a viewer is on an order, which a full disk obeys too.
    if (!onBytes) for (const each of object.slices()) store.slices.insist(each);
    // Without a version the whole object is one fetch, which runs ahead and must be paid for slice by slice.
    const wasThere = held && object === stored && object.head.version;
    const isKept = store.isListed(object) && disk.owns(request.hash);
    return { head: object.head, fetched: wasThere ? 0 : count, isKept, isDiskFailing: disk.isFailing };
  } finally {
    reader?.close();
    fill?.unfollow();
  }
}

async function objectOf(fill: Fill): Promise<OpenObject> {
  const outcome = await fill.outcome;
  if (outcome.kind === 'object') return outcome.object;
  if (outcome.kind === 'failed') throw outcome.error;
  outcome.response.close();
  throw new HttpError(
    'not-cacheable',
    `the origin's ${outcome.response.status} may not be kept: ${outcome.reason}`,
  );
}

import type { Span } from '../http/ranges.ts';
import { Refusal } from '../http/refusal.ts';
import { whileUnfolded } from '../layers/serve-layered.ts';
import type { Parts } from '../parts.ts';
import type { Ask } from '../request/ask.ts';
import { type Head, staleness } from '../store/head.ts';
import { type OpenObject, SLICE_BYTES, sliceIndexOf } from '../store/object.ts';
import type { Fill } from './fill.ts';
import { Reader } from './reader.ts';

export interface Reading {
  head: Head;
  /** The bytes that came from upstream. */
  fetched: number;
  isKept: boolean;
  isDiskFailing: boolean;
}

/** The bytes are valid only during the call. */
export type OnBytes = (bytes: Buffer) => void;

/**
 * Reads a span through the cache, without a viewer, at whichever worker owns the object. Without `onBytes` it only
 * fills the cache.
 */
export async function readThrough(parts: Parts, ask: Ask, span: Span, onBytes?: OnBytes): Promise<Reading> {
  if (parts.crew && !parts.crew.owns(ask.hash)) {
    const reading = await parts.crew.read(ask, span, onBytes);
    if (reading) return reading;
    if (!onBytes) throw new Refusal(503, 'the worker that would store the object is not running');
  }
  const read = () => readHere(parts, ask, span, onBytes);
  return ask.service.layers ? whileUnfolded(parts, ask, read) : read();
}

async function readHere(parts: Parts, ask: Ask, span: Span, onBytes: OnBytes | undefined): Promise<Reading> {
  const { store, fills, disk } = parts;
  await store.loadHeads(ask);
  const [index, stored] = [sliceIndexOf(span.start), store.find(ask)];
  const held = stored?.slice(index);
  const isComing = () => fills.find(ask, span.start, ({ object }) => object === stored) !== undefined;
  const isFresh = stored && staleness(stored.head, Date.now()) < 0;
  const usable = isFresh && (held || stored.head.version || isComing()) ? stored : undefined;
  const slice = span.end - span.start > SLICE_BYTES ? undefined : index;
  const fill = usable
    ? undefined
    : fills.start(parts, ask, { slice, wantsAll: true, stale: isFresh ? undefined : stored });
  fill?.follow();
  let reader: Reader | undefined;
  try {
    const object = usable ?? (await objectOf(fill as Fill));
    reader = new Reader(parts, ask, object, fill, held);
    if (object.head.status !== 200) throw new Refusal(502, `the origin answered ${object.head.status}`);
    let count = 0;
    for await (const loan of reader.read(span, false)) {
      onBytes?.(loan.bytes);
      count += loan.bytes.length;
      store.slices.memory.giveBack(loan, true);
    }
    // Without a version the whole object is one fetch, which runs ahead and must be paid for slice by slice.
    const wasThere = held && object === stored && object.head.version;
    const isKept = store.isListed(object) && disk.owns(ask.hash);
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
  outcome.incoming.close();
  throw new Refusal(502, `the origin's ${outcome.incoming.status} may not be kept: ${outcome.reason}`);
}

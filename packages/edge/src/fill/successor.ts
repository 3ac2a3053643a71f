// Finishes an answer whose version the origin no longer gives, though its bytes may be the same. Another copy is read
// from the answer's first byte, and its rest follows only if every byte sent so far is the same in it. So the viewer
// gets all of that one copy, whatever has become of the first. The two are never joined in the store.

import type { Hash } from 'node:crypto';
import type { CacheRequest } from '../http/cache-request.ts';
import { formatRange, parseContentRange, type Span } from '../http/ranges.ts';
import { staleness } from '../store/head.ts';
import type { Loan } from '../store/memory.ts';
import { type OpenObject, sliceIndexOf } from '../store/object.ts';
import { suitsCredentials } from '../store/sharing.ts';
import { isSameDigest, newDigest } from './digest.ts';
import { wholeLengthOf } from './fetch-version.ts';
import { type ByteSources, ObjectReader } from './reader.ts';
import { VersionChanged } from './resumable-body.ts';

/** A copy in the cache may lose its version too. The last one is a single response, which can't. */
const COPIES = [cachedCopy, cachedCopy, privateCopy];

export interface Unfinished {
  request: CacheRequest;
  span: Span;
  /** Of the whole object. */
  length: number | undefined;
  /** The first byte that has not been sent, and the digest of those before it. */
  position: number;
  sent: Hash;
}

export async function* readFromSuccessor(sources: ByteSources, answer: Unfinished): AsyncGenerator<Loan> {
  const { memory } = sources.store.slices;
  for (const copyOf of COPIES) {
    const digest = newDigest();
    let at = answer.span.start;
    try {
      for await (const loan of copyOf(sources, answer)) {
        const repeated = Math.min(loan.bytes.length, answer.position - at);
        const bytes = Buffer.from(loan.bytes.subarray(repeated));
        digest.update(loan.bytes.subarray(0, repeated));
        at += loan.bytes.length;
        memory.giveBack(loan, true);
        if (bytes.length === 0) continue;
        if (!isSameDigest(digest, answer.sent)) break;
        for (const each of [digest, answer.sent]) each.update(bytes);
        answer.position = at;
        yield { bytes };
      }
      break;
    } catch (error) {
      if (!(error instanceof VersionChanged)) throw error;
    }
  }
  if (answer.position < answer.span.end) throw new VersionChanged();
}

async function* cachedCopy(
  sources: ByteSources,
  { request, span, length }: Unfinished,
): AsyncGenerator<Loan> {
  const { store, fills } = sources;
  const opening = fills.find(request, span.start, ({ object }) => !object);
  if (opening) await opening.outcome;
  const stored = store.find(request);
  const isFresh = stored && suitsCredentials(request, stored.head) && staleness(stored.head, Date.now()) < 0;
  // From the first slice on, one response can bring it all.
  const fill = isFresh ? undefined : fills.start(request, { slice: sliceIndexOf(span.start) || undefined });
  let reader: ObjectReader | undefined;
  fill?.follow();
  try {
    const outcome = fill && (await fill.outcome);
    if (outcome?.kind === 'failed') throw outcome.error;
    if (outcome?.kind === 'uncacheable') outcome.response.close();
    const object: OpenObject | undefined = fill ? fill.object : stored;
    if (!object) throw new VersionChanged();
    if (object.head.status !== 200 || object.head.length !== length) return;
    reader = new ObjectReader(sources, request, object, fill);
    yield* reader.read(span, true);
  } finally {
    reader?.close();
    fill?.unfollow();
  }
}

async function* privateCopy(
  { fills }: ByteSources,
  { request, span, length }: Unfinished,
): AsyncGenerator<Loan> {
  const response = await fills.fetchAgain(request, { range: formatRange(span) });
  try {
    const isSound = response.status < 300 && response.length !== undefined && !response.isCompressed;
    if (!isSound || wholeLengthOf(response) !== length) return;
    let at = response.status === 206 ? (parseContentRange(response.headers['content-range'])?.start ?? 0) : 0;
    for (let chunk = await response.read(); chunk && at < span.end; chunk = await response.read()) {
      yield { bytes: chunk.subarray(Math.max(0, span.start - at), span.end - at) };
      at += chunk.length;
    }
  } finally {
    response.close();
  }
}

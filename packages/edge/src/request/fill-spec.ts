// What to fetch for a request that the store can't answer.

import type { FillSpec } from '../fill/open.ts';
import { contentOf, positionOf } from '../http/cache-request.ts';
import type { WantedRange } from '../http/ranges.ts';
import { isPlaylist } from '../media/file-types.ts';
import { SLICE_BYTES, sliceIndexOf } from '../store/object.ts';
import type { Cache } from './cache.ts';
import type { RequestContext } from './context.ts';
import type { Lookup } from './look-up.ts';

export function specFor(
  { upstream, fills }: Cache,
  { request, method, ranges }: RequestContext,
  found: Lookup | undefined,
): FillSpec {
  const stale = found && found.state !== 'fresh' ? found.object : undefined;
  if (found?.object.head.version && !stale)
    return { slice: sliceIndexOf(found.missing ?? 0), partial: found.object };
  if (isPlaylist(request.path)) return { stale, wantsAll: true };
  const wantsAll = method === 'GET' && (!ranges || ranges.some(isEverything));
  if (wantsAll && fills.lastUncacheable(request) === 'no-validator') return { stale, wantsAll };
  const isSplit = upstream.plan?.splitsFile(contentOf(request), positionOf(request));
  // With If-Range the answer may be the whole object, but more likely the range.
  const [first] = ranges ?? [];
  const start = first && 'start' in first ? first.start : 0;
  const isWhole = method === 'GET' && !ranges && !isSplit;
  return { slice: isWhole ? undefined : sliceIndexOf(start), wantsAll, stale };
}

const isEverything = (range: WantedRange) => 'start' in range && range.start === 0 && range.end === Infinity;
export const startOf = ({ slice = 0 }: FillSpec): number => slice * SLICE_BYTES;

// Inada et al.: what a cache can still show when its origin is cut off. The paper has no measurements.
import {
  type Allocation,
  type CacheItem,
  type Claims,
  cutIntoLayers,
  HybridCache,
  LayerPolicy,
  mix32,
  sum,
  type Tier,
} from '@colorcdn/core';
import { zipfTrace } from '../generate/demand.ts';
import { type Figure, figure } from './experiment.ts';

const DEMAND = { contents: 400, requests: 10_000, alpha: 0.8 };
const WARM_UP_REQUESTS = 3000;
/** As parts of all the images' bytes. */
const ROOMS = [0.05, 0.25, 0.5];
/** Where the ten scans of libjpeg's usual script end in a photograph, as parts of the file. */
const SCAN_ENDS = [0.08, 0.15, 0.16, 0.18, 0.32, 0.5, 0.52, 0.54, 0.56, 1];
const LEAST_BYTES = 40_000;
const MOST_BYTES = 400_000;

const UNPLANNED: Claims = { lruShare: 1, lendsSpace: true, claimOn: () => ({ kind: 'none' }) };

interface Piece extends CacheItem {
  tier: Tier;
  isStored: boolean;
}

/** Its layers from the base up, or one piece for all of it. */
type Image = Piece[];

const bytesOf = (pieces: Piece[]): number => sum(pieces.map(({ size }) => size));

function makeImage(content: number, isLayered: boolean): Image {
  const length = Math.round(LEAST_BYTES * (MOST_BYTES / LEAST_BYTES) ** (mix32(content + 1) / 2 ** 32));
  const layers = cutIntoLayers(isLayered ? SCAN_ENDS.map((end) => Math.round(end * length)) : [], length);
  return layers.map(({ start, end, tier }) => ({
    content,
    piece: 0,
    size: end - start,
    tier,
    isStored: false,
  }));
}

/** Without an allocation, images are kept whole. */
function replay(requests: number[], room: number, allocation: Allocation | undefined) {
  const images = Array.from({ length: DEMAND.contents }, (_, at) => makeImage(at, allocation !== undefined));
  const policy = new LayerPolicy<Piece>(({ content }) => images[content] as Image);
  const cache = new HybridCache<Piece>({
    capacity: Math.round(room * bytesOf(images.flat())),
    eviction: 'lru',
    claims: UNPLANNED,
    standInFor: (victim) => policy.standInFor(victim),
    onEvict(piece) {
      piece.isStored = false;
      policy.remove(piece);
    },
  });
  const sums = { showable: 0, whole: 0, bytes: 0, fetched: 0 };
  for (const [turn, number] of requests.entries()) {
    const image = images[number] as Image;
    const held = image.filter(({ isStored }) => isStored);
    const missing = image.slice(held.length);
    if (turn >= WARM_UP_REQUESTS) {
      sums.showable += Number(held.length > 0);
      sums.whole += Number(missing.length === 0);
      sums.bytes += bytesOf(image);
      sums.fetched += bytesOf(missing);
    }
    for (const piece of held) {
      cache.touch(piece);
      if (allocation) policy.use(piece, piece.tier, allocation);
    }
    for (const piece of missing) {
      piece.isStored = allocation ? policy.admit(cache, piece, piece.tier, allocation) : !!cache.admit(piece);
      if (!piece.isStored) break;
    }
  }
  const counted = requests.length - WARM_UP_REQUESTS;
  return {
    'images that can be shown': images.filter(([base]) => base?.isStored).length / images.length,
    'requests that can be shown': sums.showable / counted,
    'whole hits': sums.whole / counted,
    'origin share': sums.fetched / sums.bytes,
  };
}

/** Each figure has a value for each of the `rooms`. */
export async function layers(rooms = ROOMS): Promise<Figure[]> {
  const requests: number[] = [];
  for await (const batch of zipfTrace(DEMAND, { sites: [{ id: 'site' }], links: [] }).batches())
    requests.push(...batch.map(({ object }) => Number(object) - 1));
  return ([undefined, 'static', 'dynamic', 'mixed'] as const).flatMap((allocation) => {
    const runs: Record<string, number>[] = rooms.map((room) => replay(requests, room, allocation));
    return Object.keys(runs[0] ?? {}).map((measure) =>
      figure(
        `${allocation ?? 'whole-object LRU'}: ${measure}`,
        'percent',
        runs.map((run) => 100 * (run[measure] ?? 0)),
      ),
    );
  });
}

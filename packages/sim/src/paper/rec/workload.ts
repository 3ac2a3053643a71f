// Li (2007), sections 5.3 and 5.4: 100 images in five versions each. A version's "width" is its share of the original's
// bytes. The constants are the paper's. What it leaves open, or what we doubt, is in `Assumptions`.
import { type Costs, ORIGINAL, sum } from '@colorcdn/core';
import { seededRandom, weightedDraw, zipfWeights } from '../../generate/demand.ts';

export const WIDTHS = [ORIGINAL, 0.8, 0.6, 0.4, 0.2];
const IMAGES = 100;
const REQUESTS = 6000;
const MEAN_BYTES = 20_000;
const MEAN_FETCH_S = 2;
const CONVERTED_BYTES_PER_S = 20_000;
const TOP_IMAGE_GAP_MS = 3000;

export interface Assumptions {
  zipfExponent: number;
  paretoShape: number;
  /** The paper has both: a share of the sizes that were drawn (equation 5.1), and of 100 times their mean. */
  roomOf: 'drawn' | 'nominal';
  smallestAreMostPopular: boolean;
  /** The version whose bytes give the time of a conversion. */
  conversionBy: 'source' | 'target';
  /** Whether a miss stores the original as well as the version that was asked for. */
  storesOriginal: boolean;
  /** Whether an image's rates go with its last copy, as in section 4.2.2. The edge keeps them. */
  forgetsRates: boolean;
  /** The chance that a request is for the same image as the one before. Each image keeps its share of them all. */
  repeatChance: number;
}

const AS_DESCRIBED: Assumptions = {
  zipfExponent: 0.7,
  paretoShape: 1.5,
  roomOf: 'drawn',
  smallestAreMostPopular: false,
  conversionBy: 'source',
  storesOriginal: false,
  forgetsRates: false,
  repeatChance: 0,
};

export interface Image {
  /** Of the requests. */
  share: number;
  costs: Costs;
  sizeAt(width: number): number;
}

export interface Workload {
  assumed: Assumptions;
  images: Image[];
  /** What room is a share of. */
  bytes: number;
  requests: { rank: number; width: number; timeMs: number }[];
}

export function drawWorkload(seed: number, changes: Partial<Assumptions> = {}): Workload {
  const assumed = { ...AS_DESCRIBED, ...changes };
  const random = seededRandom(seed);
  const exponential = (mean: number) => -mean * Math.log(1 - random());

  const weights = zipfWeights(assumed.zipfExponent, IMAGES);
  const totalWeight = sum(weights);
  const leastBytes = MEAN_BYTES * (1 - 1 / assumed.paretoShape);
  const sizes = Array.from(weights, () => leastBytes / (1 - random()) ** (1 / assumed.paretoShape));
  if (assumed.smallestAreMostPopular) sizes.sort((a, b) => a - b);
  const images = sizes.map((bytes, rank): Image => {
    const sizeAt = (width: number) => Math.ceil(bytes * Math.min(1, width));
    const convert = (from: number, to: number) =>
      sizeAt(assumed.conversionBy === 'source' ? from : to) / CONVERTED_BYTES_PER_S;
    const share = (weights[rank] ?? 0) / totalWeight;
    return { share, sizeAt, costs: { fetch: exponential(MEAN_FETCH_S), convert } };
  });

  const drawRank = weightedDraw(weights);
  let [rank, timeMs] = [drawRank(random), 0];
  const requests = Array.from({ length: REQUESTS }, () => {
    if (random() >= assumed.repeatChance) rank = drawRank(random);
    timeMs += exponential(TOP_IMAGE_GAP_MS / totalWeight);
    return { rank, width: WIDTHS[Math.floor(random() * WIDTHS.length)] as number, timeMs };
  });
  const bytes = assumed.roomOf === 'drawn' ? sum(sizes) : IMAGES * MEAN_BYTES;
  return { assumed, images, bytes, requests };
}

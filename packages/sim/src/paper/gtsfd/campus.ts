// The campus proxy of Nagata et al. (2003), rebuilt from the statistics in sections 2 and 3.3. The paper measured live
// traffic and gives no model of it. Ours is Simon's: a request is for a new page, or repeats an earlier request.
import { sum } from '@colorcdn/core';
import { seededRandom, weightedDraw, zipfWeights } from '../../generate/demand.ts';
import type { PageRequest, Workload } from './workload.ts';

/** Points of a distribution, rising: a value, and the share of the draws that are above it. */
type Tail = readonly (readonly [value: number, above: number])[];

const LOG_REQUESTS = 180_000;
const LOG_PAGES = LOG_REQUESTS / 3.5;

/** Bytes. The first point is ours, and so is the one at 1 MB, which gives the paper's mean of 9 kB. */
const SIZES: Tail = [
  [100, 1],
  [1e3, 0.5],
  [5e3, 0.2],
  [1e4, 0.1],
  [1e5, 0.005],
  [1e6, 0.0013],
  [5e7, 1 / LOG_REQUESTS],
];
/** Milliseconds. The first point is ours. */
const FETCH_TIMES: Tail = [
  [20, 1],
  [1e3, 0.2],
  [2e3, 0.1],
  [1e4, 0.01],
  [1.8e6, 1 / LOG_PAGES],
];

/** The paper's 4.8 GB were full after half of the requests, and its 2.4 GB after 27.5%. The last is ours. */
const FULL_AFTER = [0.5, 0.275, 0.025];

export interface Assumptions {
  requests: number;
  /** The share of requests that are for a page that was asked for before. */
  repeatShare: number;
  /** What a repeat draws from. A `catalog` replaces Simon's model with independent requests by Zipf's law. */
  repeatsFrom: 'requests' | 'recent requests' | 'pages' | 'catalog';
  largerIsSlower: boolean;
  /** The share of the requests, at the end, that is measured. */
  countedShare: number;
  /** For each capacity, the share of the requests that fills it. */
  fullAfter: number[];
}

const AS_DESCRIBED: Assumptions = {
  // A tenth of the paper's. The capacities shrink with it.
  requests: 200_000,
  repeatShare: 0.38,
  repeatsFrom: 'requests',
  largerIsSlower: false,
  countedShare: 1,
  fullAfter: FULL_AFTER,
};

/** Of the whole run. */
const RECENT_SHARE = 0.25;
/** Has about as many repeats as the paper has hits. */
const CATALOG = { exponent: 0.7, pagesPerRequest: 2.2 };

export function campusWorkload(seed: number, changes: Partial<Assumptions> = {}): Workload {
  const assumed = { ...AS_DESCRIBED, ...changes };
  const requests = drawRequests(assumed, seededRandom(seed));
  const bytesUntil = (share: number) =>
    sum([...new Set(requests.slice(0, share * requests.length))].map(({ size }) => size));
  return {
    warmup: Math.round((1 - assumed.countedShare) * requests.length),
    distinctBytes: bytesUntil(1),
    capacities: assumed.fullAfter.map(bytesUntil),
    batches: () => [requests],
  };
}

function drawRequests(assumed: Assumptions, random: () => number): PageRequest[] {
  const pages: PageRequest[] = [];
  const requests: PageRequest[] = [];
  const newPage = (): PageRequest => {
    const [forSize, forTime] = [1 - random(), 1 - random()];
    const fetchMs = valueAt(FETCH_TIMES, assumed.largerIsSlower ? forSize : forTime);
    const page = { object: pages.length, size: Math.round(valueAt(SIZES, forSize)), fetchMs };
    pages.push(page);
    return page;
  };

  if (assumed.repeatsFrom === 'catalog') {
    const weights = zipfWeights(CATALOG.exponent, Math.round(CATALOG.pagesPerRequest * assumed.requests));
    const [catalog, drawRank] = [Array.from(weights, newPage), weightedDraw(weights)];
    return Array.from({ length: assumed.requests }, () => catalog[drawRank(random)] as PageRequest);
  }
  const past = assumed.repeatsFrom === 'pages' ? pages : requests;
  const reach = assumed.repeatsFrom === 'recent requests' ? RECENT_SHARE * assumed.requests : Infinity;
  const repeat = () => past.at(-1 - Math.floor(random() * Math.min(past.length, reach)));
  while (requests.length < assumed.requests)
    requests.push((random() < assumed.repeatShare && repeat()) || newPage());
  return requests;
}

/** Between two points the distribution follows a power law. */
function valueAt(tail: Tail, above: number): number {
  const next = tail.findIndex(([, share]) => share < above);
  const [[low, lowAbove], [high, highAbove]] = tail.slice(next - 1) as [Tail[number], Tail[number]];
  if (next < 0) return high;
  return low * (high / low) ** (Math.log(above / lowAbove) / Math.log(highAbove / lowAbove));
}

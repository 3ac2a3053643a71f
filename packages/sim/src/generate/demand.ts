// Requests drawn independently from a popularity curve. An object is named by its rank, from "1".
import { gammaShares, InputError, mix32 } from '@colorcdn/core';
import type { Topology, Trace, TraceRequest } from '../inputs.ts';
import { viewerSites } from './viewers.ts';

const MAX_CONTENTS = 10_000_000;
const MAX_REQUESTS = 1_000_000_000;
const BATCH_REQUESTS = 4096;

interface Draws {
  contents: number;
  requests: number;
  seed?: number;
}

/** Rank r is asked for in proportion to r^(k-1) e^(-r/theta), once a second, from every viewers' site alike. */
export function gammaTrace(demand: Draws & { k: number; theta: number }, topology: Topology): Trace {
  const { k, theta, contents } = demand;
  if (![k, theta].every((value) => value > 0 && value < Infinity)) {
    throw new InputError(`gamma: k and theta must be above 0, not ${k} and ${theta}`);
  }
  checkCounts(demand);
  return drawnTrace(gammaShares(k, theta, contents), demand, topology);
}

/** Like `gammaTrace`, in proportion to r^(-alpha). */
export function zipfTrace(demand: Draws & { alpha: number }, topology: Topology): Trace {
  const { alpha, contents } = demand;
  if (!(alpha >= 0 && alpha < Infinity)) throw new InputError(`zipf: alpha must be 0 or more, not ${alpha}`);
  checkCounts(demand);
  return drawnTrace(zipfWeights(alpha, contents), demand, topology);
}

export function zipfWeights(alpha: number, contents: number): Float64Array {
  return new Float64Array(contents).map((_, at) => (at + 1) ** -alpha);
}

function checkCounts({ contents, requests }: Draws): void {
  for (const [name, count, most] of [
    ['contents', contents, MAX_CONTENTS],
    ['requests', requests, MAX_REQUESTS],
  ] as const) {
    if (!Number.isInteger(count) || count < 1 || count > most) {
      throw new InputError(`${name} must be a whole number from 1 to ${most}, not ${count}`);
    }
  }
}

/** Ranks and sites in proportion to their weights. Without `siteWeights`, every viewers' site asks alike. */
export function drawnTrace(
  weights: Float64Array,
  { requests, seed = 1 }: Pick<Draws, 'requests' | 'seed'>,
  topology: Topology,
  siteWeights = new Map(viewerSites(topology).map((site) => [site, 1])),
): Trace {
  const sites = [...siteWeights.keys()];
  const [drawRank, drawSite] = [weightedDraw(weights), weightedDraw(Float64Array.from(siteWeights.values()))];
  return {
    length: requests,
    hasSizes: false,
    async *batches() {
      const random = seededRandom(seed);
      const draw = (time: number): TraceRequest => ({
        time,
        object: String(drawRank(random) + 1),
        site: sites[drawSite(random)] ?? '',
        size: 1,
      });
      for (let start = 0; start < requests; start += BATCH_REQUESTS) {
        yield Array.from({ length: Math.min(BATCH_REQUESTS, requests - start) }, (_, at) => draw(start + at));
      }
    },
  };
}

/** Draws an index in proportion to its weight. */
export function weightedDraw(weights: Float64Array): (random: () => number) => number {
  let total = 0;
  const cumulative = weights.map((weight) => (total += weight));
  return (random) => firstAbove(cumulative, random() * total);
}

/** Numbers in [0, 1): a scrambled counter that steps by the golden ratio. */
export function seededRandom(seed: number): () => number {
  let state = mix32(seed);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    return mix32(state) / 2 ** 32;
  };
}

function firstAbove(rising: Float64Array, value: number): number {
  let [low, high] = [0, rising.length - 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((rising[middle] ?? 0) > value) high = middle;
    else low = middle + 1;
  }
  return low;
}

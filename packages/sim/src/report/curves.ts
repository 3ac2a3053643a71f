import { type GammaFit, gammaShares, paintOf } from '@colorcdn/core';
import type { SimResult } from '../run/simulate.ts';
import { SCHEME_NAMES } from '../schemes/schemes.ts';
import { chart, evenTicks, powerTicks, type Series } from './chart.ts';
import { briefly, briefPercent } from './format.ts';
import type { Markup } from './markup.ts';

/** Each rank that is drawn is this much past the one before. */
const RANK_STEP = 1.04;
const MAX_DECADES = 5;

/** `observed` are falling shares, all above 0. */
export function fitChart(observed: readonly number[], { k, theta }: GammaFit): Markup {
  const ranks: number[] = [];
  for (let rank = 1; rank <= observed.length; rank = Math.ceil(rank * RANK_STEP)) ranks.push(rank);
  const fitted = gammaShares(k, theta, observed.length);
  const top = Math.max(observed[0] ?? 1, fitted[0] ?? 0);
  const ticks = powerTicks(Math.max(observed.at(-1) ?? 0, top / 10 ** MAX_DECADES), top);
  const pointsOf = (shares: ArrayLike<number>) =>
    ranks
      .map((rank) => [rank, shares[rank - 1] ?? 0] as const)
      .filter(([, share]) => share >= (ticks[0] ?? 0));
  return chart(
    { title: 'Rank', ticks: powerTicks(1, observed.length), logarithmic: true, format: briefly },
    { title: 'Share of demand', ticks, logarithmic: true, format: briefPercent },
    [
      { name: 'observed', paint: paintOf(0), look: 'dots', points: pointsOf(observed) },
      { name: 'gamma fit', paint: paintOf(1), look: 'bold', points: pointsOf(fitted) },
    ],
  );
}

export function hitRateChart(results: readonly SimResult[], featured: SimResult): Markup {
  const series = results.map(
    (result): Series => ({
      name: result.scheme,
      paint: paintOf(SCHEME_NAMES.length - 1 - SCHEME_NAMES.indexOf(result.scheme)),
      look: result === featured ? 'bold' : 'line',
      points: result.timeline.map(({ requests, originShare }) => [requests, 1 - originShare]),
    }),
  );
  const points = series.flatMap((each) => each.points);
  const [requests, rates] = [points.map(([count]) => count), points.map(([, rate]) => rate)];
  const shadedTo = results[0]?.timeline.findLast(({ warmup }) => warmup)?.requests;
  return chart(
    { title: 'Requests', ticks: evenTicks(0, Math.max(...requests)), format: briefly, shadedTo },
    { title: 'Hit rate', ticks: evenTicks(Math.min(...rates), Math.max(...rates)), format: briefPercent },
    series,
  );
}

import { type GammaFit, gammaShares, paintOf } from '@colorcdn/core';
import type { SimResult } from '../run/simulate.ts';
import { chart, evenTicks, powerTicks, type Series } from './chart.ts';
import { briefly, briefPercent } from './format.ts';
import type { Markup } from './markup.ts';
import type { Sweeps } from './report.ts';

/** Each rank that is drawn is this much past the one before. */
const RANK_STEP = 1.04;
const MAX_DECADES = 5;
/** Labels would overlap on points that are closer than this part of both axes. */
const LABEL_GAP = 0.08;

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
    (result, at): Series => ({
      name: result.scheme,
      paint: paintOf(results.length - 1 - at),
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

/** The featured scheme as a line through its origin costs, among the stock layouts. */
export function tradeOffChart(curve: Sweeps['originCost'], stock: readonly SimResult[]): Markup {
  const all = [...curve.map(({ result }) => result), ...stock];
  const ticksOf = (values: number[]) => evenTicks(Math.min(...values), Math.max(...values));
  const [shares, hops] = [
    ticksOf(all.map((each) => each.originShare)),
    ticksOf(all.map((each) => each.hops)),
  ];
  const isClose = (a: number, b: number, ticks: number[]) =>
    Math.abs(a - b) < LABEL_GAP * (Math.max(...ticks) - Math.min(...ticks));
  const pointsOf = (labeled: [label: string, result: SimResult][]) => {
    const points: [number, number, string?][] = [];
    for (const [label, { originShare: x, hops: y }] of labeled) {
      const near = points.find(([a, b, other]) => other && isClose(a, x, shares) && isClose(b, y, hops));
      if (near) near[2] += `, ${label}`;
      points.push(near ? [x, y] : [x, y, label]);
    }
    return points;
  };
  const ours = pointsOf(curve.map(({ originCost, result }) => [briefly(originCost), result]));
  const others = pointsOf(stock.map((result) => [result.scheme, result]));
  return chart(
    { title: 'Origin share', ticks: shares, format: briefPercent },
    { title: 'Hops', ticks: hops, format: briefly },
    [
      { name: 'colorcdn', paint: paintOf(0), look: 'bold', points: ours },
      { name: 'stock layouts', paint: paintOf(1), look: 'dots', points: others },
    ],
  );
}

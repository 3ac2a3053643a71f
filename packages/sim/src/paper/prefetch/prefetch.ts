import { type Figure, figure } from '../experiment.ts';
import { browsing } from './browsing.ts';
import type { PrefetchCounts } from './counts.ts';
import { fitCurve, heightAt, nFor } from './curve.ts';
import { viewing } from './viewing.ts';

const LINKS = [1, 2, 4, 8, 16, 38, 64, 128, 398];
const SEGMENTS = [1, 2, 3, 4, 6, 8, 16];
const SHARES = [0.9, 0.99];
const PAPER = { fit: '69, 4', recommended: '38, 398' };

export async function prefetch(): Promise<Figure[]> {
  return [...sweep('links', browsing(), LINKS, PAPER), ...sweep('segments', viewing(), SEGMENTS)];
}

/** Traffic is what comes from upstream, in percent of that without prefetching. */
function sweep(
  name: string,
  run: (n: number) => PrefetchCounts,
  steps: number[],
  paper?: typeof PAPER,
): Figure[] {
  const points = [0, ...steps].map((n) => {
    const { requests, hits, fetches } = run(n);
    return { n, y: (100 * hits) / requests, traffic: (100 * fetches) / requests };
  });
  const prefetching = points.slice(1);
  const curve = fitCurve(prefetching);
  const error = Math.max(...prefetching.map(({ n, y }) => Math.abs(y - heightAt(curve, n))));
  const recommended = SHARES.map((share) => nFor(curve, share));
  const best = Math.max(...points.map(({ y }) => y));
  const measured = SHARES.map((share) => points.find(({ y }) => y >= share * best)?.n ?? 0);
  return [
    ...points.map(({ n, y, traffic }) => figure(`${name} ${n}: hit rate, traffic`, 'percent', [y, traffic])),
    figure(`${name}: a and b of y = a e^(-b/N)`, 'number', [curve.a, curve.b], paper?.fit),
    figure(`${name}: the fit's largest error`, 'points', error),
    figure(`${name}: N for 90% and 99% of a`, 'number', recommended, paper?.recommended),
    figure(`${name}: least N above with 90% and 99% of the best`, 'number', measured),
  ];
}

import { fitGamma } from '@colorcdn/core';
import { gammaTrace } from '../generate/demand.ts';
import { ONE_SITE } from '../inputs.ts';
import { type Figure, figure, GAMMA } from './experiment.ts';

const REQUESTS = 1_000_000;

/** Times the counting, the ranking and the fit, but not the drawing of the requests. */
export async function fit(): Promise<Figure[]> {
  const trace = gammaTrace({ ...GAMMA, requests: REQUESTS }, ONE_SITE);
  const log: string[] = [];
  for await (const batch of trace.batches()) log.push(...batch.map(({ object }) => object));

  const start = performance.now();
  const counts = new Map<string, number>();
  for (const object of log) counts.set(object, (counts.get(object) ?? 0) + 1);
  const { k, theta } = fitGamma([...counts.values()].sort((a, b) => b - a));
  const seconds = (performance.now() - start) / 1000;
  return [
    figure('time to count, rank and fit', 'seconds', seconds, 'about 6 s'),
    figure(`k (drawn with ${GAMMA.k})`, 'number', k),
    figure(`theta (drawn with ${GAMMA.theta})`, 'number', theta),
  ];
}

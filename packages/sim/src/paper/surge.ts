// Figure 4.21: five new titles take the top ranks, and no plan has heard of them.
import type { Period } from '../model/scenario.ts';
import { type Backbone, REFINED, run, SHORTEST_PATH, withColors } from './backbone.ts';
import { type Figure, figure } from './experiment.ts';
import { surgeTrace } from './new-titles.ts';

/** There is one recolor, halfway. The caches then have 40,000 requests to fill before the first window. */
const SURGE = { before: 170_000, after: 30_000, titles: 5 };
const RECOLOR_EVERY = (SURGE.before + SURGE.after) / 2;

const RUNS = [
  { candidate: SHORTEST_PATH, lruShare: 0, paper: '13.9%' },
  { candidate: SHORTEST_PATH, lruShare: 0.1, paper: '2.3%' },
  { candidate: withColors(8), lruShare: 0.1 },
  { candidate: REFINED, lruShare: 0.1 },
];

export async function surge(backbone: Backbone): Promise<Figure[]> {
  const workload = { trace: surgeTrace(SURGE, backbone.topology), recolorEvery: RECOLOR_EVERY };
  const figures: Figure[] = [];
  for (const { candidate, lruShare, paper } of RUNS) {
    const { timeline } = await run(backbone, candidate, { workload, coloring: { lruShare } });
    const before = hitRateFrom(SURGE.before - SURGE.after, timeline);
    const name = `${candidate.name}, ${100 * lruShare}% LRU`;
    figures.push(
      figure(`${name}: hit rate before`, 'percent', before),
      figure(`${name}: hit rate lost`, 'points', before - hitRateFrom(SURGE.before, timeline), paper),
    );
  }
  return figures;
}

/** The percentage that did not reach the origin, in a window as long as the time after the surge. */
function hitRateFrom(start: number, timeline: Period[]): number {
  const window = timeline.filter(({ requests }) => requests > start && requests <= start + SURGE.after);
  return 100 * (1 - window.reduce((sum, { originShare }) => sum + originShare, 0) / window.length);
}

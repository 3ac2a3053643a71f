import { Ladder, ORIGINAL, Rec, recWorths } from '@colorcdn/core';
import { expect, test } from 'vitest';
import { mostDelaySaved } from '../src/paper/rec/bound.ts';
import { aeWorths, byWorth, delaySaved } from '../src/paper/rec/caches.ts';
import { rec as compare } from '../src/paper/rec/rec.ts';
import { drawWorkload } from '../src/paper/rec/workload.ts';

/** Versions 1 to 5 of Li (2007), Figure 2.3. */
const WIDTHS = [ORIGINAL, 4, 3, 2, 1];
const COSTS = { fetch: 20, convert: (from) => [10, 8, 6, 4][WIDTHS.indexOf(from)] };

/** Versions 1 to 3 are cached, and at time 40 every rate is a hundredth of the paper's 10. */
function workedExample(sizeOf = (_version) => 1) {
  const [ladder, evicted] = [new Ladder(COSTS), []];
  const rec = new Rec({ sizeOf, onEvict: (version) => evicted.push(version) });
  for (const version of [1, 2, 3]) rec.hold(ladder, WIDTHS[version - 1], version);
  for (const width of WIDTHS) for (const time of [-500, 0, 10, 20, 30]) ladder.noteRequest(width, time);
  return { ladder, rec, evicted };
}

test("the paper's example is worth 200, 100 and 120 by REC, and 200, 300 and 780 by AE", () => {
  const { ladder } = workedExample();
  const inPaperUnits = (worths) => WIDTHS.slice(0, 3).map((width) => Math.round(100 * worths.get(width)));
  expect(inPaperUnits(recWorths(ladder, 40))).toEqual([200, 100, 120]);
  expect(inPaperUnits(aeWorths(ladder, 40))).toEqual([200, 300, 780]);
});

test('the least worth goes first, and the rest are appraised again without it', () => {
  const { rec, evicted } = workedExample();
  while (rec.evict(40));
  // Without version 2, version 1 is worth 400 and version 3 is worth 180.
  expect(evicted).toEqual([2, 3, 1]);
});

test('worth counts per byte', () => {
  const { rec } = workedExample((version) => (version === 1 ? 3 : 1));
  expect(rec.evict(40).copy).toBe(1);
});

test('an image that was popular long ago goes before one that is wanted now and then', () => {
  const { rec } = workedExample();
  const recent = new Ladder(COSTS);
  rec.hold(recent, 1, 'recent');
  recent.noteRequest(1, 9900);
  expect([1, 2, 3, 4].map(() => rec.evict(10_000).copy)).toEqual([2, 3, 1, 'recent']);
});

test("a cache's victim is spared only if copies of less worth make as much room", () => {
  const { rec, ladder, evicted } = workedExample();
  expect(rec.spare(ladder, 1, 1, 40)).toBe(true);
  expect(evicted).toEqual([2]);
  expect(rec.spare(ladder, 1, 2, 40)).toBe(false);
  expect(evicted).toEqual([2, 3, 1]);
});

test("on the paper's workload REC saves more than AE, and AE more than LRU", async () => {
  const [byRec, byAe, byLru, edgeWith, edgeWithout] = (await compare([0.05], [4])).map(({ ours }) => ours[0]);
  expect(byRec).toBeGreaterThan(byAe);
  expect(byAe).toBeGreaterThan(byLru);
  expect(edgeWith).toBeGreaterThan(edgeWithout);
}, 30_000);

test('the workload has the figures of section 5.4, and runs keep the share of each image', () => {
  const topShare = ({ requests }) => requests.filter(({ rank }) => rank === 0).length / requests.length;
  const workload = drawWorkload(1);
  expect(workload.images[0].share).toBeCloseTo(0.095, 3);
  expect(topShare(workload)).toBeCloseTo(0.095, 1);
  expect(workload.requests.at(-1).timeMs / 570 / 3000).toBeCloseTo(1, 1);
  expect(topShare(drawWorkload(1, { repeatChance: 0.8 }))).toBeCloseTo(0.095, 1);
});

test('the bound is what the best copy saves, where there is room for just that one', () => {
  const image = (share) => ({ share, sizeAt: () => 1000, costs: { fetch: 3, convert: () => 1 } });
  const workload = { ...drawWorkload(1), images: [image(0.75), image(0.25)], bytes: 2000 };
  // One request for each version costs 19 without a cache, and 4 with the original.
  expect(mostDelaySaved(workload, 0.5)).toBeCloseTo((100 * 0.75 * 15) / 19, 2);
  expect(mostDelaySaved(workload, 0.4)).toBeCloseTo(0, 2);
});

test.each([1, 2, 3])(
  "REC comes near the bound, which is far below the paper's 75.9 (seed %i)",
  (seed) => {
    const workload = drawWorkload(seed);
    const [saved, bound] = [delaySaved(workload, 0.05, byWorth(recWorths)), mostDelaySaved(workload, 0.05)];
    expect(saved).toBeLessThan(bound);
    expect(saved).toBeGreaterThan(0.7 * bound);
    expect(bound).toBeLessThan(40);
  },
  30_000,
);

test("requests in runs bring REC to the paper's level", () => {
  const workload = drawWorkload(1, { repeatChance: 0.9, forgetsRates: true });
  const saved = delaySaved(workload, 0.05, byWorth(recWorths));
  expect(saved).toBeGreaterThan(70);
  expect(saved).toBeLessThan(mostDelaySaved(workload, 0.05));
}, 30_000);

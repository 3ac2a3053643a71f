import { expect, test } from 'vitest';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { experimentTable, loadTopology, rerunPaper } from '../src/index.ts';
import { layers } from '../src/paper/layers.ts';

async function rerun(names, backbone) {
  for await (const result of rerunPaper(names, backbone)) {
    return { ours: Object.fromEntries(result.figures.map(({ measure, ours }) => [measure, ours])), result };
  }
}

test("chapter 3's chains give the paper's hit rates", async () => {
  const { ours, result } = await rerun(['chains']);
  expect(Math.abs(ours['LFU, LFU, LFU: hit rate before'] - 93)).toBeLessThan(1.2);
  expect(Math.abs(ours['LFU, LFU, LFU: hit rate after'] - 59)).toBeLessThan(1.2);
  expect(ours['LRU, LFU, LFU: hops after']).toBeLessThan(ours['LFU, LFU, LRU: hops after']);
  expect(experimentTable(result)).toMatch(/LFU, LFU, LFU: hit rate before +9[\d.]+% +92 to 94%\n/);
}, 60_000);

test('a mistake is named before anything runs', async () => {
  await expect(rerun(['fit', 'rooting'])).rejects.toThrow(/rooting.* is not one of the experiments: chains/);
  await expect(rerun(['fit', 'surge'])).rejects.toThrow('surge needs a backbone: give --topology FILE');
  const backbone = { topology: await loadTopology('ring:8'), origin: '36' };
  await expect(rerun([], backbone)).rejects.toThrow(/no site .36./);
});

describeWithData('on the NTT backbone', () => {
  test('five new top titles cost the default at most 2.3 points, and the colored area alone over 10', async () => {
    const topology = await loadTopology(sharedData('topologies', 'ntt55.csv'));
    const { ours } = await rerun(['surge'], { topology, origin: '36' });
    expect(ours['refined, 10% LRU: hit rate lost']).toBeLessThanOrEqual(2.3);
    expect(ours['4 colors by shortest path, 0% LRU: hit rate lost']).toBeGreaterThan(10);
  }, 60_000);
});

test('layers show more images in an outage than whole objects do, and pay in whole hits', async () => {
  const ours = Object.fromEntries((await layers([0.25])).map(({ measure, ours }) => [measure, ours]));
  const atAQuarter = (measure) =>
    ['whole-object LRU', 'static', 'mixed', 'dynamic'].map((name) => ours[`${name}: ${measure}`][0]);
  const [lru, ...layered] = atAQuarter('images that can be shown');
  expect(Math.min(...layered)).toBeGreaterThan(3 * lru);
  const [wholeHits, ...fewer] = atAQuarter('whole hits');
  expect(Math.max(...fewer)).toBeLessThan(wholeHits);
}, 60_000);

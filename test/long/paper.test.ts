import { experimentTable, loadTopology, rerunPaper } from '@colorcdn/sim';
import { expect, test } from 'vitest';
import { describeWithData, sharedData } from '../kit/programs.ts';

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
}, 300_000);

describeWithData('on the NTT backbone', () => {
  test('five new top titles cost the default at most 2.3 points, and the colored area alone over 10', async () => {
    const topology = await loadTopology(sharedData('topologies', 'ntt55.csv'));
    const { ours } = await rerun(['surge'], { topology, origin: '36' });
    expect(ours['refined, 10% LRU: hit rate lost']).toBeLessThanOrEqual(2.3);
    expect(ours['4 colors by shortest path, 0% LRU: hit rate lost']).toBeGreaterThan(10);
  }, 300_000);
});

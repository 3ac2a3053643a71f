// The experiments that replay many requests are in test/long.
import { expect, test } from 'vitest';
import { loadTopology, rerunPaper } from '../src/index.ts';
import { layers } from '../src/paper/layers.ts';

const rerun = async (names, backbone) => rerunPaper(names, backbone).next();

test('a mistake is named before anything runs', async () => {
  await expect(rerun(['fit', 'rooting'])).rejects.toThrow(/rooting.* is not one of the experiments: chains/);
  await expect(rerun(['fit', 'surge'])).rejects.toThrow('surge needs a backbone: give --topology FILE');
  const backbone = { topology: await loadTopology('ring:8'), origin: '36' };
  await expect(rerun([], backbone)).rejects.toThrow(/no site .36./);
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

// Each of the paper's settings, from the config through a live controller to the plan that edges download.
import { contentId, NodePlan, parseConfig, planSchema } from '@colorcdn/core';
import { expect, it } from 'vitest';
import { config, report } from './fixtures.ts';
import { start } from './harness.ts';

const title = (rank) => ({ content: contentId(`vod:/films/${rank}/`), piece: 0 });
const keeps = (plan, id, rank) => new NodePlan(plan, { id, site: id }).claimOn(title(rank)).kind === 'tagged';

/** A chain of sites, each with a node of its name. The result sends reports, recolors and downloads the plan. */
async function chain(sites, coloring, originSites = [sites.at(-1).id]) {
  const origins = originSites.map((site) => ({ url: 'http://127.0.0.1:9', site }));
  const seed = parseConfig({
    sites,
    links: sites.slice(1).map(({ id }, at) => ({ between: [sites[at].id, id] })),
    services: [{ id: 'vod', hosts: ['*'], origins }],
    coloring: config(coloring).coloring,
  });
  const { beat, send, recolor, planWith } = await start({ seed });
  await Promise.all(sites.map(({ id }) => beat(id, { site: id })));
  await planWith(sites.length);
  return async (...reports) => {
    for (const sent of reports) await send(sent);
    await recolor();
    return planSchema.parse(await planWith(sites.length));
  };
}

const numbered = (count) => Array.from({ length: count }, (_, at) => ({ id: `s${at}` }));

/** The usual report, for the titles from `first` on. */
function shifted(node, sequence, first) {
  const usual = report(node, sequence);
  return {
    ...usual,
    contents: usual.contents.map((count, at) => ({ ...count, content: `vod:/films/${first + at}/` })),
  };
}

it('plans for the nearest of several origins', async () => {
  const planAfter = await chain(numbered(5), { lruShare: 1 }, ['s0', 's4']);
  expect((await planAfter(report('s1', 1), report('s3', 1))).estimate.hops).toBeCloseTo(2, 1);
});

it('uses 64 colors', async () => {
  const planAfter = await chain(numbered(64), { colors: 64, refine: false });
  const plan = await planAfter(report('s0', 1, 1000));
  expect(new Set(plan.nodes.map(({ color }) => color)).size).toBe(64);
  expect(plan.nodes.filter(({ id }) => !plan.contents.some((_, rank) => keeps(plan, id, rank)))).toEqual([]);
});

it('gives each tier its own colors and the next ranks', async () => {
  const planAfter = await chain(
    numbered(3).map((site, tier) => ({ ...site, tier })),
    { refine: false },
  );
  const plan = await planAfter(report('s0', 1, 30));
  expect(plan.nodes.map(({ color }) => color)).toEqual([0, 2, 4]);
  const holders = (rank) => plan.nodes.map(({ id }) => id).filter((id) => keeps(plan, id, rank));
  expect([0, 12, 22].map(holders)).toEqual([['s0'], ['s1'], ['s2']]);
});

it.each([false, true])('ranks by region, with refine: %s', async (refine) => {
  const planAfter = await chain(
    numbered(2).map(({ id }) => ({ id, region: id })),
    { refine },
  );
  const plan = await planAfter(shifted('s0', 1, 0), shifted('s1', 1, 100));
  expect([0, 100].map((rank) => ['s0', 's1'].filter((id) => keeps(plan, id, rank)))).toEqual([
    ['s0'],
    ['s1'],
  ]);
});

it('lowers an automatic LRU share on steady demand, and raises it for new titles', async () => {
  const planAfter = await chain(numbered(2), { lruShare: 'auto' });
  await planAfter(report('s0', 1));
  expect((await planAfter(report('s0', 2))).lruShare).toBeLessThan(0.1);
  await planAfter(shifted('s0', 3, 100));
  expect((await planAfter(shifted('s0', 4, 200))).lruShare).toBeGreaterThan(0.1);
});

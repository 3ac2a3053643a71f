import { expect, test } from 'vitest';
import { mesh } from '../../../test/kit/topologies.ts';
import { Network, sum } from '../src/index.ts';
import { DemandTotals } from '../src/planning/demand-totals.ts';
import { NetworkModel } from '../src/planning/network-model.ts';
import { viewersFor } from '../src/planning/refinement/viewers.ts';
import { setting } from './plans.ts';

const { config, nodes } = setting(mesh(13), { origins: ['r0c0'], capacity: 40 });
const sites = config.sites.map((site, at) => ({ ...site, region: at < 80 ? 'north' : 'south' }));
const model = new NetworkModel(Network.of(config), nodes, { ...config, sites }, new DemandTotals([]));
const bundles = Array.from({ length: 5000 }, (_, rank) => ({ size: 1, popularity: 1e4 / (rank + 1) }));

test('only the rarer bundles of a large problem have their viewers grouped', () => {
  const groupCounts = (all) =>
    [all[0], all[100], all.at(-1)].map((each) => viewersFor(model, all)(each).length);
  const [top, middle, rare] = groupCounts(bundles);
  expect([top, middle < top / 2, rare < middle / 2]).toEqual([169, true, true]);
  expect(groupCounts(bundles.slice(0, 1000))).toEqual([169, 169, 169]);
});

test("groups give each region's exact cost of reaching any one node", () => {
  const costsOf = (groups) =>
    [0, 1].flatMap((region) =>
      nodes.map((_, node) =>
        sum(
          groups
            .filter((group) => group.region === region)
            .map(({ share, nearest, costs }) => share * costs[nearest.indexOf(node)]),
        ),
      ),
    );
  expect(costsOf(viewersFor(model, bundles)(bundles.at(-1)))).toEqual(
    costsOf(model.demandPoints).map((cost) => expect.closeTo(cost, 9)),
  );
});

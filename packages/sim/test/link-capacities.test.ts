import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadTopology, simulate, topologyAsConfig } from '../src/index.ts';
import { saved } from './saved-files.ts';

const load = (content) => loadTopology(saved(content));
const nodeLink = (link) =>
  JSON.stringify({ nodes: ['a', 'b'], links: [{ source: 'a', target: 'b', ...link }] });

test.each([
  ['an edge list', 'source,target,Capacity\na,b,2.5 Gbps\n'],
  ['an edge list in other words', 'source;target;capacity\na;b;2500Mbit/s\n'],
  ['a bare number of Gbps', 'source;target;capacity\na;b;2,5\n'],
  ['a config', 'sites: [{ id: a }, { id: b }]\nlinks: [{ between: [a, b], capacity: 2500Mbps }]\n'],
  ['node-link JSON', nodeLink({ capacity: 2.5e9 })],
  [
    'GraphML',
    `<graphml><key id="s" for="edge" attr.name="LinkSpeedRaw"/><graph><node id="a"/><node id="b"/>
     <edge source="a" target="b"><data key="s">2500000000.0</data></edge></graph></graphml>`,
  ],
])('a capacity is read from %s', async (_, content) => {
  expect((await load(content)).links).toEqual([{ between: ['a', 'b'], cost: 1, capacity: '2.5Gbps' }]);
});

test.each(['fast', '-1', '10GB'])('the capacity %s is refused with its line', async (text) => {
  await expect(load(`source,target,capacity\na,b,${text}\n`)).rejects.toThrow(
    /:2: the capacity .* is not a rate/,
  );
});

test('parallel links add up, unless routers pass one over', async () => {
  const topology = await load(
    'source,target,cost,capacity\na,b,1,10Gbps\nb,a,1,30Gbps\na,b,2,1Tbps\nb,c,1,\n',
  );
  const scenario = { topology, origins: ['a'], capacity: 1, workload: { shares: [1] }, peak: 30e9 };
  expect((await simulate(scenario, 'none')).peakUtilization).toBeCloseTo(20 / 40);
  expect(parse(topologyAsConfig(topology, 'file')).links).toEqual([
    { between: ['a', 'b'], cost: 1, capacity: '40Gbps' },
    { between: ['b', 'c'], cost: 1 },
  ]);
});

test('each direction of a link counts by itself', async () => {
  const topology = await load('source,target,capacity\na,b,100Gbps\n');
  const scenario = {
    topology,
    origins: ['a'],
    capacity: 1,
    workload: { shares: [1, 1] },
    coloring: { colors: 2 },
  };
  const { links, peakUtilization } = await simulate(scenario, 'hash');
  expect(links[0].load).toBeCloseTo(0.5);
  expect(peakUtilization).toBeCloseTo(0.25);
});

test('a map without capacities has no utilization', async () => {
  const scenario = { topology: await load('a,b\n'), origins: ['a'], capacity: 1, workload: { shares: [1] } };
  expect(await simulate(scenario, 'none')).not.toHaveProperty('peakUtilization');
});

// Chapter 4's experiments with steady demand, as exact expectations.
import { gammaShares, Network } from '@colorcdn/core';
import type { Topology } from '../inputs.ts';
import type { Scenario } from '../model/scenario.ts';
import { type SimResult, simulate } from '../run/simulate.ts';
import type { SchemeName } from '../schemes/schemes.ts';
import { CAPACITY, type Figure, figure, GAMMA, saving } from './experiment.ts';

export interface Backbone {
  topology: Topology;
  origin: string;
}

interface Candidate {
  name: string;
  scheme: SchemeName;
  colors?: number;
}

export const NO_CACHE: Candidate = { name: 'no cache', scheme: 'none' };
export const REFINED: Candidate = { name: 'refined', scheme: 'refined' };
export const SHORTEST_PATH: Candidate = { name: '4 colors by shortest path', scheme: 'color-spr', colors: 4 };
export const withColors = (colors: number): Candidate => ({
  name: `${colors} colors`,
  scheme: 'color',
  colors,
});
const withHash = (colors: number): Candidate => ({ name: `hash modulo ${colors}`, scheme: 'hash', colors });
const LFU: Candidate = { name: 'LFU', scheme: 'lfu' };
/** Stock layouts that the paper doesn't compare with. */
const LATER_RIVALS: Candidate[] = [
  { name: 'TinyLFU on the way', scheme: 'tinylfu-enroute' },
  { name: 'a local quarter and 16 colors by hash', scheme: 'hash-local' },
  { name: 'a local quarter and one ring', scheme: 'ring' },
];

const TABLE_4_3 = { separators: '22, 26, 47, 305', rank: 35, tag: '1001' };
const TABLE_4_4 = new Map([
  [0.1, '38, 43, 58, 265'],
  [0.2, '34, 39, 54, 277'],
  [0.3, '30, 34, 55, 285'],
  [0.4, '24, 28, 49, 303'],
  [0.5, '21, 22, 43, 318'],
  [0.6, '15, 15, 42, 332'],
  [0.7, '10, 11, 32, 351'],
  [0.8, '4, 5, 26, 369'],
  [0.9, '0, 0, 10, 392'],
]);
const CAPACITY_PERCENTS = [1, 2, 5, 10, 20, 40];

const workloadOf = (k: number) => ({ shares: gammaShares(k, GAMMA.theta, GAMMA.contents) });

/** Runs the setting of Table 4.8, but for `changes`. */
export function run(
  { topology, origin }: Backbone,
  { scheme, colors }: Candidate,
  changes: Partial<Scenario> = {},
): Promise<SimResult> {
  const setting = { topology, origins: [origin], capacity: CAPACITY, workload: workloadOf(GAMMA.k) };
  const coloring = { ...(colors && { colors }), ...changes.coloring };
  return simulate({ ...setting, ...changes, coloring }, scheme);
}

export async function separators(backbone: Backbone): Promise<Figure[]> {
  const result = await run(backbone, withColors(4));
  const figures = [
    figure(`Table 4.3: k = ${GAMMA.k}`, 'number', result.plan?.separators ?? [], TABLE_4_3.separators),
    figure(
      `Table 4.3: tag of rank ${TABLE_4_3.rank}`,
      'number',
      tagOf(result, TABLE_4_3.rank),
      TABLE_4_3.tag,
    ),
  ];
  for (const [k, paper] of TABLE_4_4) {
    const { plan } = await run(backbone, withColors(4), { workload: workloadOf(k) });
    figures.push(figure(`Table 4.4: k = ${k}`, 'number', plan?.separators ?? [], paper));
  }
  return figures;
}

function tagOf({ plan, placement }: SimResult, rank: number): string {
  const holders = plan?.nodes.filter(({ site }) => placement?.[site]?.includes(rank)) ?? [];
  const mask = holders.reduce((bits, { color }) => bits | (1 << color), 0);
  return mask.toString(2).padStart(plan?.colors ?? 0, '0');
}

export async function routing(backbone: Backbone): Promise<Figure[]> {
  const figures: Figure[] = [];
  const measure = async (candidate: Candidate) => {
    const result = await run(backbone, candidate);
    figures.push(...trafficFigures(candidate.name, result));
    return result;
  };
  await measure(NO_CACHE);
  await measure(LFU);
  const hash = await measure(withHash(4));
  await measure(withHash(10));
  for (const rival of LATER_RIVALS) await measure(rival);
  const shortest = await measure(SHORTEST_PATH);
  const four = await measure(withColors(4));
  const eight = await measure(withColors(8));
  await measure(withColors(16));
  const refined = await measure(REFINED);
  const busiest = ({ links }: SimResult) => 100 * Math.max(0, ...links.map(({ load }) => load));
  return [
    ...figures,
    figure('4 colors: hops saved on shortest path', 'percent', saving(shortest.hops, four.hops), '23.2%'),
    figure('8 colors: hops saved on shortest path', 'percent', saving(shortest.hops, eight.hops), '31.9%'),
    figure('8 colors: hops saved on hash modulo 4', 'percent', saving(hash.hops, eight.hops), '41.4%'),
    figure('refined: hops saved on 8 colors', 'percent', saving(eight.hops, refined.hops)),
    figure('4 colors by shortest path: busiest link', 'percent', busiest(shortest)),
    figure('8 colors: busiest link', 'percent', busiest(eight)),
  ];
}

export async function capacity(backbone: Backbone): Promise<Figure[]> {
  const figures = [figure('capacity', 'percent', CAPACITY_PERCENTS)];
  for (const candidate of [LFU, withColors(4), withColors(8), withColors(16), REFINED]) {
    const hops: number[] = [];
    for (const percent of CAPACITY_PERCENTS) {
      hops.push((await run(backbone, candidate, { capacity: (percent * GAMMA.contents) / 100 })).hops);
    }
    figures.push(figure(`${candidate.name}: hops`, 'hops', hops));
  }
  return figures;
}

export async function origins(backbone: Backbone): Promise<Figure[]> {
  const second = bestSecondOrigin(backbone);
  const figures: Figure[] = [];
  for (const candidate of [LFU, withColors(4), REFINED]) {
    const one = await run(backbone, candidate);
    const two = await run(backbone, candidate, { origins: [backbone.origin, second] });
    figures.push(
      ...trafficFigures(`${candidate.name}, origin at ${backbone.origin}`, one),
      ...trafficFigures(`${candidate.name}, and at ${second}`, two),
    );
  }
  return figures;
}

/** The paper's is in Osaka, but its text doesn't say which site that is. This one shortens the ways most. */
function bestSecondOrigin({ topology, origin }: Backbone): string {
  const network = Network.of(topology);
  const first = network.indexOf(origin);
  const totals = network.sites.map((_, second) =>
    network.sites.reduce(
      (sum, _, from) => sum + Math.min(network.cost(from, first), network.cost(from, second)),
      0,
    ),
  );
  return network.sites[totals.indexOf(Math.min(...totals))] ?? origin;
}

function trafficFigures(name: string, { hops, originShare }: SimResult): Figure[] {
  return [
    figure(`${name}: hops`, 'hops', hops),
    figure(`${name}: origin share`, 'percent', 100 * originShare),
  ];
}

import { type Coloring, gammaShares, InputError, quote, spellingIn } from '@colorcdn/core';
import { loadTopology, openTrace, type Scenario, type Topology } from '@colorcdn/sim';
import { printNotes } from '../input/notes.ts';
import type { Capacity } from './values.ts';

export interface ScenarioFlags
  extends Partial<Pick<Coloring, 'colors' | 'lruShare' | 'originCost' | 'eviction'>> {
  topology: string;
  origin: string[];
  capacity: Capacity;
  siteCapacity?: Map<string, Capacity>;
  siteDemand?: Map<string, number> | undefined;
  gamma?: { k: number; theta: number };
  zipf?: number;
  trace?: string;
  contents?: number;
  requests?: number;
  seed?: number;
  warmup?: number;
  recolorEvery?: number;
  localShare?: number;
  peak?: number;
  ignoreLinkCapacities?: boolean;
}

/** Checks that the flags go together, and opens the files that they name. */
export async function scenarioOf(flags: ScenarioFlags): Promise<Scenario> {
  const { capacity, colors, lruShare, originCost, eviction } = flags;
  checkDemand(flags);
  const siteCapacity = new Map<string, number>();
  for (const [site, { amount, unit }] of flags.siteCapacity ?? []) {
    if (amount > 0 && unit !== capacity.unit) {
      throw new InputError(`--site-capacity: ${quote(site)} must be in ${capacity.unit}, as --capacity is`);
    }
    siteCapacity.set(site, amount);
  }
  const topology = await loadTopology(flags.topology);
  printNotes(topology);
  const find = spellingIn(topology.sites.map(({ id }) => id));
  const idOf = (name: string) => find(name) ?? name;
  const byId = (amounts: Map<string, number>) =>
    new Map([...amounts].map(([name, amount]) => [idOf(name), amount]));
  const siteDemand = flags.siteDemand && byId(flags.siteDemand);
  return {
    topology,
    origins: flags.origin.map(idOf),
    capacity: capacity.amount,
    capacityUnit: capacity.unit,
    siteCapacity: byId(siteCapacity),
    workload: await workloadOf({ ...flags, siteDemand }, topology),
    coloring: { colors, lruShare, originCost, eviction },
    localShare: flags.localShare,
    peak: flags.peak,
    ignoreLinkCapacities: flags.ignoreLinkCapacities,
  };
}

function checkDemand({ gamma, zipf, trace, contents }: ScenarioFlags): void {
  if (trace !== undefined) return;
  if (!gamma && zipf === undefined) throw new InputError('give the demand with --trace, --gamma or --zipf');
  if (contents === undefined) throw new InputError(`${gamma ? '--gamma' : '--zipf'} needs --contents`);
}

async function workloadOf(flags: ScenarioFlags, topology: Topology): Promise<Scenario['workload']> {
  const { trace, gamma, zipf = 0, contents = 0, requests, warmup, recolorEvery, siteDemand, seed } = flags;
  if (trace !== undefined) {
    const opened = await openTrace(trace, topology);
    printNotes(opened);
    return { trace: opened, warmup, recolorEvery };
  }
  const shares = gamma
    ? gammaShares(gamma.k, gamma.theta, contents)
    : Float64Array.from({ length: contents }, (_, at) => (at + 1) ** -zipf);
  const sample = requests === undefined ? undefined : { requests, warmup, recolorEvery };
  return { shares, siteDemand, seed, sample };
}

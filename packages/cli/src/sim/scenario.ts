import { type Coloring, type Config, gammaShares, InputError, quote, spellingIn } from '@colorcdn/core';
import { loadTopology, openTrace, type Replay, type Scenario, type Topology } from '@colorcdn/sim';
import { readConfigFile } from '../input/config-file.ts';
import { withProgress } from './progress.ts';
import type { Capacity } from './values.ts';

/** A longer trace gets no more plans than this unless asked, since each takes time in step with the contents. */
const MOST_PLANS = 100;
const RECOLOR_EVERY = 2000;

export interface ScenarioFlags
  extends Partial<Pick<Coloring, 'colors' | 'lruShare' | 'originCost' | 'eviction'>> {
  config?: string;
  topology?: string;
  origin?: string[];
  capacity: Capacity;
  siteCapacity?: Map<string, Capacity>;
  siteDemand?: Map<string, number> | undefined;
  gamma?: { k: number; theta: number };
  zipf?: number;
  trace?: string[];
  logFormat?: string;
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
  checkDemand(flags);
  const config = flags.config === undefined ? undefined : await readConfigFile(flags.config, 'none');
  const { capacity, colors, lruShare, originCost, eviction } = { ...config?.coloring, ...flags };
  const siteCapacity = new Map<string, number>();
  for (const [site, { amount, unit }] of flags.siteCapacity ?? []) {
    if (amount > 0 && unit !== capacity.unit) {
      throw new InputError(`--site-capacity: ${quote(site)} must be in ${capacity.unit}, as --capacity is`);
    }
    siteCapacity.set(site, amount);
  }
  const topology = await topologyOf(flags, config);
  const find = spellingIn(topology.sites.map(({ id }) => id));
  const idOf = (name: string) => find(name) ?? name;
  const byId = (amounts: Map<string, number>) =>
    new Map([...amounts].map(([name, amount]) => [idOf(name), amount]));
  const siteDemand = flags.siteDemand && byId(flags.siteDemand);
  return {
    topology,
    origins: (flags.origin ?? originsOf(config)).map(idOf),
    capacity: capacity.amount,
    capacityUnit: capacity.unit,
    siteCapacity: byId(siteCapacity),
    workload: await workloadOf({ ...flags, siteDemand }, topology, config),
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

async function topologyOf(flags: ScenarioFlags, config: Config | undefined): Promise<Topology> {
  if (flags.topology === undefined) {
    if (!config) throw new InputError('give the network with --topology or --config');
    return { sites: config.sites, links: config.links } as Topology;
  }
  const topology = await loadTopology(flags.topology);
  if (!config) return topology;
  const note = `${flags.config}: the network is that of --topology; its own networks place clients only if that has all its sites`;
  return { ...topology, notes: [...(topology.notes ?? []), note] };
}

function originsOf(config: Config | undefined): string[] {
  const sites = config?.services.flatMap(({ origins }) => origins.flatMap(({ site }) => site ?? [])) ?? [];
  if (sites.length > 0) return [...new Set(sites)];
  throw new InputError(
    `say where the origins attach with --origin${config ? ", or with an origin's site in the config" : ''}`,
  );
}

async function replayOf(
  paths: string[],
  flags: ScenarioFlags,
  topology: Topology,
  config: Config | undefined,
): Promise<Replay> {
  const trace = await withProgress('reading', (onProgress) =>
    openTrace(paths, topology, { config, logFormat: flags.logFormat, onProgress }),
  );
  const notes = [...(trace.notes ?? [])];
  const { warmup, recolorEvery = Math.max(RECOLOR_EVERY, Math.ceil(trace.length / MOST_PLANS)) } = flags;
  if (flags.recolorEvery === undefined && recolorEvery > RECOLOR_EVERY) {
    notes.push(`plans are made every ${recolorEvery} requests; --recolor-every makes more, and takes longer`);
  }
  if (trace.sliceBytes && flags.capacity.unit === 'contents') {
    notes.push(
      'with --capacity as a count, one range brings its whole file for free, so the figures flatter',
    );
  }
  const originSets = config?.services.map(({ origins }) =>
    [...new Set(origins.map(({ site }) => site))].sort().join(),
  );
  if (!flags.origin && new Set(originSets).size > 1) {
    notes.push("every origin is taken to have every service's content, which shortens the way to it");
  }
  return { trace: { ...trace, notes }, warmup, recolorEvery };
}

async function workloadOf(
  flags: ScenarioFlags,
  topology: Topology,
  config: Config | undefined,
): Promise<Scenario['workload']> {
  const { trace, gamma, zipf = 0, contents = 0, requests, warmup, recolorEvery, siteDemand, seed } = flags;
  if (trace !== undefined) return replayOf(trace, flags, topology, config);
  const shares = gamma
    ? gammaShares(gamma.k, gamma.theta, contents)
    : Float64Array.from({ length: contents }, (_, at) => (at + 1) ** -zipf);
  const sample = requests === undefined ? undefined : { requests, warmup, recolorEvery };
  return { shares, siteDemand, seed, sample };
}

// The runs that a report needs beyond those that were asked for.
import type { Scenario } from '../model/scenario.ts';
import type { SimResult } from '../run/simulate.ts';
import { SCHEME_NAMES, type SchemeName, STOCK_LAYOUTS } from '../schemes/schemes.ts';
import { DEFAULT_TODAY, type Report, type Sweeps } from './report.ts';

/** `simulate`, with words for a progress bar. */
type Simulate = (scenario: Scenario, scheme: SchemeName, label: string) => Promise<SimResult>;

const DISK_FACTORS = [0.25, 0.5, 1, 2, 4];
/** In links of the network's mean cost. */
const ORIGIN_COSTS = [1, 3, 10, 30];
const MAX_ORIGIN_COST = 1e9;

/** Adds the stock layouts that are missing, up to 4 runs at other origin costs, and up to 8 with other disks. */
export async function completeReport(report: Report, simulate: Simulate): Promise<Report> {
  const { scenario, featured, today = DEFAULT_TODAY } = report;
  const results: SimResult[] = [];
  for (const scheme of SCHEME_NAMES) {
    const known = report.results.find((result) => result.scheme === scheme);
    if (known) results.push(known);
    else if ([today, ...STOCK_LAYOUTS].includes(scheme))
      results.push(await simulate(scenario, scheme, scheme));
  }
  const compared = [...new Set([...results.filter(({ scheme }) => scheme === today), featured])];
  const sweeps = {
    originCost: featured.plan ? await sweepOriginCost(report, simulate) : [],
    disk: await sweepDisk(scenario, compared, simulate),
  };
  return { ...report, results, sweeps };
}

async function sweepOriginCost({ scenario, featured }: Report, simulate: Simulate) {
  const { topology, coloring } = scenario;
  const meanCost = topology.links.reduce((sum, { cost }) => sum + cost, 0) / topology.links.length || 1;
  const others = ORIGIN_COSTS.map((links) =>
    Math.min(MAX_ORIGIN_COST, Number((links * meanCost).toPrecision(2))),
  );
  const own = coloring?.originCost ?? 1;
  const points: Sweeps['originCost'] = [];
  for (const originCost of [...new Set([own, ...others])].sort((a, b) => a - b)) {
    const changed = { ...scenario, coloring: { ...coloring, originCost } };
    const label = `${featured.scheme}, origin cost ${originCost}`;
    points.push({
      originCost,
      result: originCost === own ? featured : await simulate(changed, featured.scheme, label),
    });
  }
  return points;
}

async function sweepDisk(scenario: Scenario, compared: readonly SimResult[], simulate: Simulate) {
  const rows: Sweeps['disk'] = [];
  for (const factor of DISK_FACTORS) {
    const scaled = (capacity: number) => Math.ceil(capacity * factor);
    const siteCapacity = new Map(
      [...(scenario.siteCapacity ?? [])].map(([site, own]) => [site, scaled(own)]),
    );
    const changed = { ...scenario, capacity: scaled(scenario.capacity), siteCapacity };
    const results: SimResult[] = [];
    for (const result of compared) {
      const { scheme } = result;
      results.push(
        factor === 1 ? result : await simulate(changed, scheme, `${scheme}, ${factor} times the disk`),
      );
    }
    rows.push({ factor, capacity: changed.capacity, results });
  }
  return rows;
}

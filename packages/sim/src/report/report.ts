// What a report is made from, and which layouts it sets side by side.
import type { Scenario } from '../model/scenario.ts';
import type { SimResult } from '../run/simulate.ts';
import { type SchemeName, STOCK_LAYOUTS } from '../schemes/schemes.ts';

export interface Report {
  /** What was simulated, such as the names of the files. */
  title: string;
  scenario: Scenario;
  results: readonly SimResult[];
  /** The one of `results` that the page is about. */
  featured: SimResult;
  /** What the network runs now; `lru` unless given. */
  today?: SchemeName | undefined;
  /** From `completeReport`. */
  sweeps?: Sweeps;
}

export interface Sweeps {
  /** The featured scheme, by rising cost. Empty for a scheme without a plan. */
  originCost: { originCost: number; result: SimResult }[];
  /** Today's layout and the featured scheme, with `factor` times the capacity. */
  disk: { factor: number; capacity: number; results: SimResult[] }[];
}

export const DEFAULT_TODAY: SchemeName = 'lru';

export function todayOf({ results, today = DEFAULT_TODAY }: Report): SimResult | undefined {
  return results.find(({ scheme }) => scheme === today);
}

/** Those other than the featured scheme, from the least cost. */
export function stockOf({ results, featured }: Report): SimResult[] {
  const stock = results.filter((result) => result !== featured && STOCK_LAYOUTS.includes(result.scheme));
  return stock.sort((a, b) => a.cost - b.cost);
}

/** Today's layout, the stock layouts with the least cost and the least transit, and the featured scheme last. */
export function contendersOf(report: Report): { result: SimResult; role: string }[] {
  const stock = stockOf(report);
  const roles = [
    [todayOf(report), 'today'],
    [stock[0], 'best stock layout'],
    [stock.toSorted((a, b) => a.originShare - b.originShare)[0], 'stock layout with least transit'],
    [report.featured, report.featured.plan ? 'colorcdn' : 'proposed'],
  ] as const;
  const contenders = new Map<SimResult, string[]>();
  for (const [result, role] of roles) {
    if (result) contenders.set(result, [...(contenders.get(result) ?? []), role]);
  }
  return [...contenders].map(([result, names]) => ({ result, role: names.join(', ') }));
}

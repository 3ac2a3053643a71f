import { type SchemeName, STOCK_LAYOUTS } from '../schemes/schemes.ts';
import type { SimResult } from './simulate.ts';

export interface Comparison {
  /** The stock layout that costs least. */
  bestStock: SchemeName;
  /** The cost of `refined` over that layout's. */
  costOverStock: number;
}

/** Nothing unless the results, which are of one scenario, include `refined` and a stock layout. */
export function compareWithStock(results: readonly SimResult[]): Comparison | undefined {
  const ours = results.find(({ scheme }) => scheme === 'refined');
  const [best] = results
    .filter(({ scheme }) => STOCK_LAYOUTS.includes(scheme))
    .sort((a, b) => a.cost - b.cost);
  if (!ours || !best) return undefined;
  return { bestStock: best.scheme, costOverStock: ours.cost === best.cost ? 1 : ours.cost / best.cost };
}

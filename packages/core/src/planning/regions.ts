import { sum } from '../sum.ts';
import type { DemandTotals } from './demand-totals.ts';

/**
 * For each region, how much its viewers want a content, where 1 is as much as all viewers do.
 * Empty where there is only one region.
 */
export type RegionalWeights = readonly number[];

const EQUAL_WEIGHTS: RegionalWeights = [];

/** However alike the regions seem on the whole, a content with many more deliveries than this speaks for itself. */
const MAX_PRIOR_DELIVERIES = 100;

/**
 * Reads regional weights from the counts. A few deliveries say little, so each content is drawn toward its overall popularity,
 * and the more so the less the regions differ (a Dirichlet prior, fitted by the method of moments).
 */
export class Regions {
  /** The sites without a region count as one. */
  readonly names: readonly (string | undefined)[];
  /** Each region's part of the counted demand. */
  readonly shares: readonly number[];
  readonly #byNode: Map<string, number>;
  readonly #demand: DemandTotals;
  readonly #prior: number;

  constructor(nodes: readonly { id: string; region: string | undefined }[], demand: DemandTotals) {
    this.#demand = demand;
    this.names = [...new Set(nodes.map(({ region }) => region))];
    this.#byNode = new Map(nodes.map(({ id, region }) => [id, this.names.indexOf(region)]));
    const counts = this.names.length > 1 ? demand.ids.map((_, row) => this.#deliveriesOf(row)) : [];
    const totals = this.names.map((_, region) => sum(counts.map((row) => row[region] ?? 0)));
    this.shares = totals.map((deliveries) =>
      sum(totals) > 0 ? deliveries / sum(totals) : 1 / totals.length,
    );
    this.#prior = priorDeliveries(counts, this.shares);
  }

  indexOf(node: string): number {
    return this.#byNode.get(node) ?? -1;
  }

  /** Of the content in a row of the demand. */
  weightsFor(row: number): RegionalWeights {
    if (this.names.length < 2) return EQUAL_WEIGHTS;
    const deliveries = this.#deliveriesOf(row);
    const all = sum(deliveries) + this.#prior;
    return this.shares.map((share, region) =>
      share > 0 && all > 0 ? ((deliveries[region] ?? 0) / share + this.#prior) / all : 1,
    );
  }

  #deliveriesOf(row: number): number[] {
    const size = this.#demand.sizes[row] as number;
    const deliveries = this.names.map(() => 0);
    this.#demand.eachNodeOf(row, (node, bytes) => {
      const region = this.indexOf(node);
      if (region >= 0 && size > 0) (deliveries[region] as number) += bytes / size;
    });
    return deliveries;
  }
}

/** How many deliveries the overall popularity is worth, from how far the counts scatter beyond chance. */
function priorDeliveries(counts: readonly number[][], shares: readonly number[]): number {
  const freedom = shares.filter((share) => share > 0).length - 1;
  let [excess, mostExcess] = [0, 0];
  for (const row of counts) {
    const all = sum(row);
    if (all <= 1) continue;
    const squares = shares.map((share, at) => ((row[at] ?? 0) - all * share) ** 2 / (all * share || 1));
    excess += sum(squares) - freedom;
    mostExcess += (all - 1) * freedom;
  }
  if (excess <= 0 || mostExcess <= 0) return MAX_PRIOR_DELIVERIES;
  return Math.min(MAX_PRIOR_DELIVERIES, Math.max(0, mostExcess / excess - 1));
}

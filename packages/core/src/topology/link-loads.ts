// What traffic between sites puts on the links. Loads and capacities are listed by the arc that a request takes,
// and are those of the bytes that come back, so each direction of a link counts by itself.
import { parseBitRate } from '../input/units.ts';
import type { Network } from './network.ts';

interface Link {
  between: readonly [string, string];
  cost: number;
  oneWay?: boolean;
  capacity?: string | undefined;
}

/** The bytes that each site fetches from each other. */
export class TrafficMatrix {
  readonly #network: Network;
  readonly #rows: Float64Array[] = [];

  constructor(network: Network) {
    this.#network = network;
  }

  add(asking: number, answering: number, bytes: number): void {
    this.#rows[asking] ??= new Float64Array(this.#network.sites.length);
    (this.#rows[asking][answering] as number) += bytes;
  }

  /** The part of the `delivered` bytes that each arc carries, as routers take the cheapest path. */
  loads(delivered: number): number[] {
    const loads = this.#network.arcs.map(() => 0);
    this.#rows.forEach((row, asking) => {
      for (let answering = 0; answering < row.length; answering++) {
        const share = (row[answering] as number) / delivered;
        if (share > 0)
          for (const arc of this.#network.arcsTo(asking, answering)) (loads[arc] as number) += share;
      }
    });
    return loads;
  }
}

/**
 * Bits a second for each arc, and Infinity where a link has no capacity; undefined if none has one.
 * Parallel links add up, except those that routers pass over for a cheaper one.
 */
export function arcCapacities(network: Network, links: readonly Link[]): number[] | undefined {
  const capacities = network.arcs.map(() => 0);
  for (const { between, cost, oneWay, capacity = '' } of links) {
    const [a, b] = [network.indexOf(between[0]), network.indexOf(between[1])];
    for (const arc of [network.arcBetween(a, b), oneWay ? -1 : network.arcBetween(b, a)]) {
      if (network.arcs[arc]?.[2] === cost) (capacities[arc] as number) += parseBitRate(capacity) ?? Infinity;
    }
  }
  if (!capacities.some(Number.isFinite)) return undefined;
  return network.arcs.map(
    ([from, to], arc) => capacities[network.arcBetween(to, from)] ?? capacities[arc] ?? 0,
  );
}

/** The highest load over capacity, for each bit a second that is delivered in all. */
export function peakUtilization(loads: readonly number[], capacities: readonly number[]): number {
  return loads.reduce((peak, load, arc) => Math.max(peak, load / (capacities[arc] ?? Infinity)), 0);
}

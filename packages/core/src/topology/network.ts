/** One direction of a link, between sites given by their index. */
export type Arc = [from: number, to: number, cost: number];

/** The cheapest way from one site to each of the others; of equally cheap ways, the one with fewest links. */
interface Paths {
  /** Infinity where there is no way. */
  readonly cost: Float64Array;
  /** The cost with the tolls on the way. */
  readonly price: Float64Array;
  readonly links: Uint16Array;
  /** The last arc of the way; -1 at the start and where there is no way. */
  readonly lastArc: Int32Array;
}

interface Topology {
  sites: readonly { id: string }[];
  links: readonly { between: readonly [string, string]; cost: number; oneWay?: boolean }[];
}

/** Orders two costs, taking sums that differ only by rounding as equal. */
export function compareCosts(a: number, b: number): number {
  if (a === b || Math.abs(a - b) <= 1e-12 * Math.min(a, b)) return 0;
  return a < b ? -1 : 1;
}

/** The graph of sites. Paths are found on first use and kept. */
export class Network {
  readonly sites: string[];
  readonly arcs: Arc[];
  /** By arc: what planning adds to the cost of a busy one. Tolls change no path. */
  readonly tolls: number[] | undefined;
  readonly #indexes: Map<string, number>;
  /** Indexes into `arcs`. */
  readonly #arcsFrom: number[][];
  readonly #paths: Paths[] = [];

  constructor(sites: string[], arcs: Arc[], tolls?: number[]) {
    this.sites = sites;
    this.arcs = arcs;
    this.tolls = tolls;
    this.#indexes = new Map(sites.map((site, index) => [site, index]));
    this.#arcsFrom = sites.map(() => []);
    for (const [arc, [from]] of arcs.entries()) this.#arcsFrom[from]?.push(arc);
  }

  /** Ignores self-loops, and keeps the cheapest of duplicate links. */
  static of({ sites, links }: Topology): Network {
    const indexes = new Map(sites.map(({ id }, index) => [id, index]));
    const arcs = new Map<number, Arc>();
    const join = (from: number, to: number, cost: number) => {
      const key = from * sites.length + to;
      if (cost < (arcs.get(key)?.[2] ?? Infinity)) arcs.set(key, [from, to, cost]);
    };
    for (const { between, cost, oneWay } of links) {
      const [from, to] = between.map((site) => indexes.get(site));
      if (from === undefined || to === undefined || from === to) continue;
      join(from, to, cost);
      if (!oneWay) join(to, from, cost);
    }
    return new Network([...indexes.keys()], [...arcs.values()]);
  }

  /** -1 for a site that the network doesn't have. */
  indexOf(site: string | undefined): number {
    return site === undefined ? -1 : (this.#indexes.get(site) ?? -1);
  }

  neighbors(site: number): number[] {
    return this.#arcsFrom[site]?.map((arc) => this.#endOf(arc)) ?? [];
  }

  /** An index into `arcs`; -1 unless a link leads from the one site to the other. */
  arcBetween(from: number, to: number): number {
    return this.#arcsFrom[from]?.find((arc) => this.#endOf(arc) === to) ?? -1;
  }

  cost(from: number, to: number): number {
    return this.#pathsFrom(from).cost[to] ?? Infinity;
  }

  /** The cost with the tolls on the way, by which holders and origins are chosen. */
  price(from: number, to: number): number {
    return this.#pathsFrom(from).price[to] ?? Infinity;
  }

  linkCount(from: number, to: number): number {
    return this.#pathsFrom(from).links[to] ?? 0;
  }

  /** The sites along the way, without `from` and with `to`. */
  path(from: number, to: number): number[] {
    return this.arcsTo(from, to).map((arc) => this.#endOf(arc));
  }

  /** The way, as indexes into `arcs`. */
  arcsTo(from: number, to: number): number[] {
    const { lastArc } = this.#pathsFrom(from);
    const way: number[] = [];
    for (let arc = lastArc[to] ?? -1; arc >= 0; arc = lastArc[(this.arcs[arc] as Arc)[0]] ?? -1)
      way.push(arc);
    return way.reverse();
  }

  #endOf(arc: number): number {
    return (this.arcs[arc] as Arc)[1];
  }

  #pathsFrom(site: number): Paths {
    this.#paths[site] ??= this.#search(site);
    return this.#paths[site];
  }

  /** Bellman-Ford-Moore, which on sparse backbones visits a site only once or twice and needs no heap. */
  #search(start: number): Paths {
    const cost = new Float64Array(this.sites.length).fill(Infinity);
    const links = new Uint16Array(this.sites.length);
    const lastArc = new Int32Array(this.sites.length).fill(-1);
    cost[start] = 0;
    const price = this.tolls ? cost.slice() : cost;
    const queue = new Set([start]);
    for (const from of queue) {
      queue.delete(from);
      const linksThrough = (links[from] ?? 0) + 1;
      for (const arc of this.#arcsFrom[from] ?? []) {
        const [, to, step] = this.arcs[arc] as Arc;
        const costThrough = (cost[from] ?? 0) + step;
        if ((compareCosts(costThrough, cost[to] ?? 0) || linksThrough - (links[to] ?? 0)) >= 0) continue;
        cost[to] = costThrough;
        if (this.tolls) price[to] = (price[from] ?? 0) + step + (this.tolls[arc] ?? 0);
        links[to] = linksThrough;
        lastArc[to] = arc;
        queue.add(to);
      }
    }
    return { cost, price, links, lastArc };
  }
}

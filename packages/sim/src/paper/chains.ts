// Chapter 3: caches in a row between the viewers and the origin, each ranking only the requests that reach it.
import {
  type CacheItem,
  type Claims,
  contentId,
  HybridCache,
  makePlan,
  NodePlan,
  parseConfig,
} from '@colorcdn/core';
import { CAPACITY, type Figure, figure, saving } from './experiment.ts';
import { surgeTrace } from './new-titles.ts';

/** Requests between two updates of the LFU tables. Each figure is the mean of one such round. */
const ROUND = 100_000;
const SURGE = { before: 5 * ROUND, after: ROUND, titles: 20 };
const NODE = { id: 'cache', site: 'site', capacity: CAPACITY };

/** Kinds of cache, by their LRU share. */
const [LFU, HYBRID, LRU] = [0, 0.3, 1];

/** The cache nearest the viewers comes first. */
const CHAINS = [
  { name: 'LFU, LFU, LFU', shares: [LFU, LFU, LFU], paper: { before: '92 to 94%', after: '58 to 60%' } },
  { name: 'LRU, LRU, LRU', shares: [LRU, LRU, LRU] },
  { name: 'LFU, LFU, LRU', shares: [LFU, LFU, LRU] },
  { name: 'LRU, LFU, LFU', shares: [LRU, LFU, LFU] },
  { name: 'hybrid, LFU, LFU', shares: [HYBRID, LFU, LFU] },
];
const SINGLES = [
  { name: 'one LFU cache', share: LFU, paper: 'about 42%' },
  { name: 'one hybrid cache', share: HYBRID, paper: 'about 10%' },
];

interface Title extends CacheItem {
  name: string;
}

export async function chains(): Promise<Figure[]> {
  const requests = await drawRequests();
  const inRows = CHAINS.flatMap(({ name, shares, paper }) => {
    const { before, after } = runChain(shares, requests);
    return [
      figure(`${name}: hit rate before`, 'percent', before.hitRate, paper?.before),
      figure(`${name}: hit rate after`, 'percent', after.hitRate, paper?.after),
      figure(`${name}: hops before`, 'hops', before.hops),
      figure(`${name}: hops after`, 'hops', after.hops),
    ];
  });
  const alone = SINGLES.map(({ name, share, paper }) => {
    const { before, after } = runChain([share], requests);
    return figure(`${name}: part of its hits lost`, 'percent', saving(before.hitRate, after.hitRate), paper);
  });
  return [...inRows, ...alone];
}

async function drawRequests(): Promise<Title[]> {
  const titles = new Map<string, Title>();
  const requests: Title[] = [];
  for await (const batch of surgeTrace(SURGE, { sites: [{ id: NODE.site }], links: [] }).batches()) {
    for (const { object } of batch) {
      const name = `vod:/${object}`;
      if (!titles.has(name)) titles.set(name, { name, content: contentId(name), piece: 0, size: 1 });
      requests.push(titles.get(name) as Title);
    }
  }
  return requests;
}

/** As in the paper, the link from the viewer to the first cache counts as a hop. */
function runChain(lruShares: number[], requests: Title[]) {
  const stages = lruShares.map((share) => new Stage(share));
  const runRound = (start: number) => {
    let [hits, hops] = [0, 0];
    for (const title of requests.slice(start, start + ROUND)) {
      const at = stages.findIndex((stage) => stage.serves(title));
      if (at >= 0) hits++;
      hops += 1 + (at >= 0 ? at : stages.length);
    }
    for (const stage of stages) stage.updateTable();
    return { hitRate: (100 * hits) / ROUND, hops: hops / ROUND };
  };
  for (let start = 0; start < SURGE.before - ROUND; start += ROUND) runRound(start);
  return { before: runRound(SURGE.before - ROUND), after: runRound(SURGE.before) };
}

/** An edge's cache. Its LFU table is the plan for a network of one node and one color. */
class Stage {
  readonly #lruShare: number;
  readonly #counts = new Map<Title, number>();
  readonly #cache: HybridCache<Title>;

  constructor(lruShare: number) {
    this.#lruShare = lruShare;
    this.#cache = new HybridCache({
      capacity: CAPACITY,
      eviction: 'lru',
      claims: this.#table(),
      onEvict() {},
    });
  }

  serves(title: Title): boolean {
    this.#counts.set(title, (this.#counts.get(title) ?? 0) + 1);
    if (this.#cache.touch(title)) return true;
    this.#cache.admit(title);
    return false;
  }

  updateTable(): void {
    this.#cache.replan(this.#table(), 'lru');
    this.#counts.clear();
  }

  #table(): Claims {
    const config = parseConfig({
      sites: [{ id: NODE.site }],
      services: [{ id: 'vod', hosts: ['*'], origins: [{ url: 'http://origin.invalid', site: NODE.site }] }],
      coloring: { colors: 1, refine: false, lruShare: this.#lruShare },
    });
    const demand = Array.from(this.#counts, ([{ name }, requests]) => ({
      content: name,
      size: 1,
      requests,
      bytesByNode: { [NODE.id]: requests },
    }));
    return new NodePlan(makePlan({ config, nodes: [NODE], demand, version: 1, now: 0 }), NODE);
  }
}

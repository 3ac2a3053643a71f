// The layered cache of Inada et al., section 3.3.3. The paper gives images a cache of their own. Here they share one
// with everything else: the node's cache decides when a layer must go, and this decides which. So the shares are of
// whatever room the images hold at the time.

import type { Allocation } from '../config/layers.ts';
import { type CacheItem, Entry } from '../eviction/entry.ts';
import type { HybridCache } from '../eviction/hybrid-cache.ts';
import { Queue } from '../eviction/queue.ts';
import { sum } from '../sum.ts';
import { TIERS, type Tier } from './cut.ts';

const STATIC_SHARES: Record<Tier, number> = { base: 0.5, coarse: 0.2, fine: 0.3 };
/** The part of its static share that a tier keeps, however much the lower ones want it. */
const FLOORS = { dynamic: 0, mixed: 0.5 };

/** The layers of one tier under one allocation, by recency. */
class TierQueue<Item extends CacheItem> extends Queue<Item> {
  readonly allocation: Allocation;
  readonly tier: Tier;
  bytes = 0;

  constructor(allocation: Allocation, tier: Tier) {
    super();
    this.allocation = allocation;
    this.tier = tier;
  }
}

/** From the base up. */
const queuesFor = <Item extends CacheItem>(allocation: Allocation) =>
  TIERS.map((tier) => new TierQueue<Item>(allocation, tier));

export class LayerPolicy<Item extends CacheItem> {
  readonly #layersOf: (layer: Item) => readonly Item[];
  readonly #entries = new Map<Item, Entry<Item>>();
  readonly #queues = {
    static: queuesFor<Item>('static'),
    dynamic: queuesFor<Item>('dynamic'),
    mixed: queuesFor<Item>('mixed'),
  };
  #newcomer: Item | undefined;

  /** `layersOf` lists the layers of a layer's image from the base up, and may name some that are not stored. */
  constructor(layersOf: (layer: Item) => readonly Item[]) {
    this.#layersOf = layersOf;
  }

  bytesIn(tier: Tier): number {
    return sum(
      Object.values(this.#queues)
        .flat()
        .map((queue) => (queue.tier === tier ? queue.bytes : 0)),
    );
  }

  /** Puts a layer on top of its image, unless the cache has room for it only at the cost of those below. */
  admit(cache: HybridCache<Item>, layer: Item, tier: Tier, allocation: Allocation): boolean {
    const below = this.#topOf(layer);
    this.#newcomer = layer;
    const isKept = cache.admit(layer) !== undefined && this.#topOf(layer) === below;
    this.#newcomer = undefined;
    if (isKept) this.use(layer, tier, allocation);
    else cache.remove(layer);
    return isKept;
  }

  /** Notes a layer that has been hit, or found at start-up. */
  use(layer: Item, tier: Tier, allocation: Allocation): void {
    const entry = this.#entries.get(layer) ?? new Entry(layer);
    this.#dequeue(entry);
    const queue = this.#queues[allocation][TIERS.indexOf(tier)] as TierQueue<Item>;
    entry.keeper = queue;
    queue.pushNewest(entry);
    queue.bytes += layer.size;
    this.#entries.set(layer, entry);
  }

  remove(layer: Item): void {
    const entry = this.#entries.get(layer);
    if (!entry) return;
    this.#dequeue(entry);
    this.#entries.delete(layer);
  }

  /** What goes in place of the cache's victim: the top layer of some image, or the victim if it is no layer. */
  standInFor(victim: Item): Item {
    const own = this.#entries.get(victim)?.keeper as TierQueue<Item> | undefined;
    if (!own) return victim;
    // Otherwise an image that is being stored would lose each layer to the next.
    const spared = this.#newcomer && this.#topOf(this.#newcomer);
    const queues = this.#queues[own.allocation];
    const willing = queues.filter(({ oldest }) => oldest && this.#topOf(oldest.item) !== spared);
    const victimQueue = pickVictimQueue(own.allocation, willing, sum(queues.map(({ bytes }) => bytes)));
    return this.#topOf(victimQueue?.oldest?.item ?? victim) as Item;
  }

  #topOf(layer: Item): Item | undefined {
    return this.#layersOf(layer).findLast((each) => this.#entries.has(each));
  }

  #dequeue(entry: Entry<Item>): void {
    const queue = entry.keeper as TierQueue<Item> | undefined;
    if (!queue) return;
    queue.remove(entry);
    queue.bytes -= entry.item.size;
  }
}

/** The highest tier that is above its floor, or else the one that is farthest over its static share. */
function pickVictimQueue<Item extends CacheItem>(
  allocation: Allocation,
  queues: TierQueue<Item>[],
  total: number,
) {
  const fullness = ({ bytes, tier }: TierQueue<Item>) => bytes / total / STATIC_SHARES[tier];
  const highest =
    allocation === 'static' ? undefined : queues.findLast((queue) => fullness(queue) > FLOORS[allocation]);
  return highest ?? queues.toSorted((a, b) => fullness(b) - fullness(a))[0];
}

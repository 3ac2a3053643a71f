import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { HybridCache } from '../src/index.ts';

const EVICTIONS = ['modified-lru', 'lru', 'lfuda', 'gdsf', 'gtsfd'];

/** `plan` gives each content a worth, or 'home'. */
function claimsOf(plan, { lruShare = 0.1, lendsSpace = false } = {}) {
  const claimOn = ({ content }) => {
    if (plan[content] === undefined) return { kind: 'none' };
    return plan[content] === 'home' ? { kind: 'home' } : { kind: 'tagged', worth: plan[content] };
  };
  return { lruShare, lendsSpace, claimOn };
}

function cacheOf(capacity, claims, eviction = 'modified-lru') {
  const evicted = [];
  const cache = new HybridCache({ capacity, eviction, claims, onEvict: (item) => evicted.push(item) });
  const request = (item) => {
    const hit = cache.touch(item) !== undefined;
    if (!hit) cache.admit(item);
    return hit;
  };
  const hits = (items) => items.filter(request).length;
  const used = () => [cache.usedBytes('colored'), cache.usedBytes('recency')];
  return { cache, evicted, hits, used };
}

const slice = (content, size = 1) => ({ content, piece: 0, size });
const title = (content, length) => Array.from({ length }, (_, piece) => ({ content, piece, size: 1 }));

describe('the colored area', () => {
  test('evicts unclaimed items, then home items by recency, then the least popular', () => {
    const { cache, evicted, hits } = cacheOf(5, claimsOf([9, 'home', 'home', 1, 2], { lruShare: 0 }));
    const items = [0, 1, 2, 3, 4].map((content) => slice(content));
    hits([...items.toReversed(), items[2]]);
    cache.replan(claimsOf([undefined, 'home', 'home', 1, 2, 5], { lruShare: 0 }), 'lru');
    expect(evicted).toEqual([]);
    hits(title(5, 5));
    expect(evicted).toEqual(items);
  });

  test('passes an item on to the recency area rather than evict a better one', () => {
    const { cache, evicted } = cacheOf(10, claimsOf([5, 1, 3], { lruShare: 0.4 }));
    cache.admit(slice(0, 4));
    cache.admit(slice(1, 2));
    expect(cache.admit(slice(2, 3))).toBe('recency');
    expect(evicted).toEqual([]);
  });

  test("keeps a steady title beside a live stream's endless new segments", () => {
    const { hits } = cacheOf(100, claimsOf([50, 1], { lruShare: 0 }));
    const film = title(1, 30);
    hits(film);
    for (const segment of title(0, 1000)) hits([segment, segment, film[segment.piece % 30]]);
    expect(hits(film)).toBe(30);
  });

  test('agrees with a sorted list', () => {
    const plans = fc.array(fc.constantFrom('home', 1, 2, 3), { minLength: 12, maxLength: 12 });
    const requests = fc.array(fc.nat(11), { minLength: 60, maxLength: 100 });
    const property = fc.property(plans, requests, (plan, contents) => {
      const items = plan.map((_, content) => slice(content, 1 + (content % 4)));
      const { cache, evicted } = cacheOf(12, claimsOf(plan, { lruShare: 0 }));
      const worth = (item) => Number(plan[item.content]) || 0;
      const bytes = (list) => list.reduce((sum, item) => sum + item.size, 0);
      let held = [];
      for (const item of contents.map((content) => items[content])) {
        const kept = bytes(held.filter((other) => worth(other) > worth(item))) + item.size <= 12;
        expect(cache.touch(item) ?? cache.admit(item)).toBe(kept ? 'colored' : undefined);
        held = held.filter((other) => other !== item).sort((a, b) => worth(a) - worth(b));
        if (kept) held.push(item);
        const victims = [];
        while (bytes(held) > 12) victims.push(held.shift());
        expect(evicted.splice(0)).toEqual(victims);
      }
    });
    fc.assert(property, { seed: 1 });
  });
});

describe('a new plan', () => {
  test('moves an item on its next hit, either way', () => {
    const { cache, hits } = cacheOf(10, claimsOf([1]));
    const items = [slice(0), slice(1)];
    hits(items);
    cache.replan(claimsOf([undefined, 1]), 'modified-lru');
    expect(items.map((item) => cache.touch(item))).toEqual(['colored', 'recency']);
    expect(items.map((item) => cache.touch(item))).toEqual(['recency', 'colored']);
  });

  test('moves an item when its room is needed, either way', () => {
    const { cache, evicted, hits, used } = cacheOf(10, claimsOf([], { lruShare: 0.5 }), 'lru');
    hits(title(0, 5));
    cache.replan(claimsOf([1], { lruShare: 0.5 }), 'lru');
    const passing = title(1, 5);
    hits(passing);
    expect(used()).toEqual([5, 5]);
    for (const item of passing) cache.remove(item);
    cache.replan(claimsOf({ 2: 1 }, { lruShare: 0.5 }), 'modified-lru');
    hits(title(2, 5));
    expect([used(), evicted]).toEqual([[5, 5], []]);
  });

  test('is taken up a little at a time by a large cache', () => {
    const { cache, evicted, hits } = cacheOf(20_000, claimsOf([1, 2], { lruShare: 0 }));
    hits([...title(0, 10_000), ...title(1, 10_000)]);
    const claims = claimsOf([1, undefined, 3], { lruShare: 0 });
    let reads = 0;
    cache.replan({ ...claims, claimOn: (piece) => ++reads && claims.claimOn(piece) }, 'lru');
    cache.admit(slice(2));
    expect(reads).toBeLessThan(5000);
    hits(title(2, 1000));
    expect(evicted.filter((item) => item.content === 0).length).toBeLessThan(10);
  });

  test('with a larger lruShare shifts the space without a burst of evictions', () => {
    const { cache, evicted, hits, used } = cacheOf(100, claimsOf([1], { lruShare: 0 }));
    hits(title(0, 100));
    cache.replan(claimsOf([1], { lruShare: 0.5 }), 'lru');
    cache.admit(slice(0));
    expect(evicted.length).toBeLessThanOrEqual(2);
    hits(title(1, 100));
    expect(used()).toEqual([50, 50]);
  });
});

describe('lent space', () => {
  const lending = { lendsSpace: true };

  test('is used only where the plan allows it', () => {
    const [lent, unlent] = [cacheOf(100, claimsOf([], lending)), cacheOf(100, claimsOf([]))];
    for (const { hits } of [lent, unlent]) hits(title(0, 200));
    expect([lent.used(), unlent.used()]).toEqual([
      [0, 100],
      [0, 10],
    ]);
  });

  test('comes back for claimed items, and a new title still gets its share', () => {
    const { hits, used } = cacheOf(100, claimsOf([1], lending));
    hits([...title(9, 100), ...title(0, 300)]);
    const hit = title(1, 10);
    for (let viewing = 0; viewing < 4; viewing++) hits(hit);
    expect([hits(hit), used()]).toEqual([10, [90, 10]]);
  });

  test('includes what dead items hold', () => {
    const { hits, used } = cacheOf(20, claimsOf([5, 'home', 1], lending));
    const watched = title(2, 4);
    hits([...title(0, 7), ...title(1, 7)]);
    for (const item of title(3, 1000)) hits([item, ...watched]);
    expect(used()).toEqual([4, 16]);
  });

  test('takes an item larger than either area, but never at the cost of claimed items', () => {
    const { cache, evicted } = cacheOf(10, claimsOf([1], { lruShare: 0.5, ...lending }));
    expect(cache.admit(slice(0, 11))).toBeUndefined();
    expect(cache.admit(slice(0, 8))).toBe('recency');
    cache.admit(slice(0, 5));
    expect(cache.admit(slice(1, 8))).toBeUndefined();
    expect(evicted).toEqual([slice(0, 8)]);
  });
});

test('restoring evicts nothing until the cache is full, and then the oldest', () => {
  const { cache, evicted, used } = cacheOf(10, claimsOf([]), 'lru');
  const items = title(0, 11);
  for (const item of items.slice(0, 10)) cache.restore(item, item.piece < 8 ? 'recency' : 'colored');
  expect([used(), evicted]).toEqual([[2, 8], []]);
  expect(cache.restore(items[10], 'recency')).toBe(true);
  expect(evicted[0]).toBe(items[0]);
});

test('a new title of many slices is absorbed by a full area of once popular items', () => {
  const { hits } = cacheOf(100, claimsOf([], { lruShare: 1 }));
  const [old, hit] = [title(0, 100), title(1, 90)];
  hits([...old, ...old, ...old]);
  for (let viewing = 0; viewing < 5; viewing++) hits(hit);
  expect(hits(hit)).toBe(90);
});

test('any sequence of calls keeps the books and the capacity', () => {
  const claims = fc
    .tuple(
      fc.array(fc.constantFrom(undefined, 'home', 0, 1, 2.5), { minLength: 8, maxLength: 8 }),
      fc.record({ lruShare: fc.constantFrom(0, 0.1, 0.5, 1), lendsSpace: fc.boolean() }),
    )
    .map(([plan, options]) => claimsOf(plan, options));
  const call = fc.oneof(
    { weight: 12, arbitrary: fc.tuple(fc.constantFrom('admit', 'admit', 'touch'), fc.nat(39)) },
    fc.tuple(fc.constant('remove'), fc.nat(39)),
    fc.tuple(fc.constant('restore'), fc.nat(39), fc.constantFrom('colored', 'recency')),
    fc.tuple(fc.constant('replan'), claims, fc.constantFrom(...EVICTIONS)),
  );
  const items = Array.from({ length: 40 }, (_, at) =>
    slice(at % 8, [1, 1, 1, 2, 3, 0, 7, 1, 28, 1, 31][at % 11]),
  );
  const property = fc.property(claims, fc.array(call, { minLength: 150, maxLength: 200 }), (first, calls) => {
    const { cache, evicted, used } = cacheOf(30, first);
    const held = new Set();
    for (const [name, target, option] of calls) {
      const item = items[target];
      const result = cache[name](name === 'replan' ? target : item, option);
      if (!result || name === 'touch') expect(evicted).toHaveLength(0);
      for (const victim of evicted.splice(0)) expect(held.delete(victim)).toBe(true);
      if (name === 'touch') expect(result !== undefined).toBe(held.has(item));
      else if (name === 'remove') held.delete(item);
      else if (result) held.add(item);
      const total = used()[0] + used()[1];
      expect(total).toBe([...held].reduce((sum, { size }) => sum + size, 0));
      expect(total).toBeLessThanOrEqual(30);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 150 });
});

test('shedding drops a share of the bytes from both areas, and leaves the capacity as it was', () => {
  const { cache, hits, used } = cacheOf(100, claimsOf([1], { lruShare: 0.2 }));
  hits([...title(0, 80), ...title(1, 20)]);
  cache.shed(0.5);
  expect(used()).toEqual([40, 10]);
  hits(title(0, 40));
  expect(used()).toEqual([80, 10]);
  cache.shed(1);
  expect(used()).toEqual([0, 0]);
});

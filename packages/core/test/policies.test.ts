import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Entry } from '../src/eviction/entry.ts';
import { Heap } from '../src/eviction/policies/heap.ts';
import { HybridCache } from '../src/index.ts';

const unclaimed = { lruShare: 1, lendsSpace: false, claimOn: () => ({ kind: 'none' }) };
const itemsOf = (length, fields = {}) =>
  Array.from({ length }, (_, piece) => ({ content: 0, piece, size: 1, ...fields }));

/** A cache that is all recency area. `request` returns what the requests evicted. */
function areaOf(eviction, capacity, gtsfdWeights) {
  const evicted = [];
  const cache = new HybridCache({
    capacity,
    eviction,
    gtsfdWeights,
    claims: unclaimed,
    onEvict: (item) => evicted.push(item),
  });
  const request = (...items) => {
    for (const item of items) if (!cache.touch(item)) cache.admit(item);
    return evicted.splice(0);
  };
  return { cache, request };
}

/** Compares an area of 10 with a list, eviction end first, in which entries move `jump` places. */
function expectJumps(eviction, jump, pieces) {
  const { request } = areaOf(eviction, 10);
  const items = itemsOf(20);
  request(...items.slice(0, 10));
  // Two hits in a row take any entry to the far end, which leaves a known order.
  const order = items.slice(0, 10);
  for (const item of order) request(item, item);
  for (const item of pieces.map((piece) => items[piece])) {
    const at = order.indexOf(item);
    const [left] = order.splice(Math.max(at, 0), 1);
    order.splice(Math.max(at, 0) + jump, 0, item);
    expect(request(item)).toEqual(at < 0 ? [left] : []);
  }
}

test('lru agrees with a list', () => {
  const pieces = fc.array(fc.nat(19), { minLength: 50, maxLength: 100 });
  fc.assert(
    fc.property(pieces, (some) => expectJumps('lru', 10, some)),
    { seed: 3 },
  );
});

describe('modified-lru', () => {
  test('jumps exactly 5 places in an area of 10, until an entry is idle', () => {
    const pieces = fc.array(fc.nat(19), { minLength: 20, maxLength: 20 });
    fc.assert(
      fc.property(pieces, (some) => expectJumps('modified-lru', 5, some)),
      { seed: 4, numRuns: 300 },
    );
  });

  test('keeps popular entries through a scan as long as the area, which lru does not', () => {
    const lost = (eviction) => {
      const { request } = areaOf(eviction, 1000);
      const popular = itemsOf(400);
      request(...itemsOf(1000), ...popular.flatMap((item) => [item, item, item]));
      return request(...itemsOf(1000)).filter((item) => popular.includes(item)).length;
    };
    expect([lost('modified-lru'), lost('lru')]).toEqual([0, 400]);
  });
});

test.each(['modified-lru', 'lru', 'lfuda', 'gdsf', 'gtsfd'])(
  '%s lets go of what was popular long ago',
  (eviction) => {
    const { cache, request } = areaOf(eviction, 50);
    const [old, steady] = [itemsOf(30), itemsOf(5)];
    for (let round = 0; round < 10; round++) request(...old, ...steady);
    for (const item of itemsOf(2000)) expect(steady).not.toContain(request(item, ...steady)[0]);
    expect(old.filter((item) => cache.touch(item))).toEqual([]);
  },
);

test.each([
  ['lfuda', 'less requested', {}, 3],
  ['gdsf', 'less requested', {}, 3],
  ['gdsf', 'larger', { size: 2 }, 1],
  ['gtsfd', 'less requested', {}, 3],
  ['gtsfd', 'smaller', { size: 6 }, 1],
  ['gtsfd', 'quicker to fetch', { throughput: 10 }, 1],
])('%s evicts the %s of two, though it is the newer', (eviction, _why, fields, requests) => {
  const [plain] = itemsOf(1, { size: 4, throughput: 1000 });
  const better = { ...plain, ...fields };
  const { request } = areaOf(eviction, plain.size + better.size, { size: 1, requests: 1, slowness: 1 });
  request(...Array(requests).fill(better), plain);
  expect(request(...itemsOf(1))[0]).toBe(plain);
});

test('gtsfd still tells requests and speeds apart beside a very popular entry and a few tiny ones', () => {
  const segments = (length, throughput) => itemsOf(length, { size: 2 ** 20, throughput });
  const { cache, request } = areaOf('gtsfd', 20.5 * 2 ** 20);
  const [[hot], [twice], [slow]] = [segments(1, 1e7), segments(1, 1e7), segments(1, 2e6)];
  request(...segments(500, 1e7), ...Array(500).fill(hot), ...itemsOf(10, { size: 100, throughput: 1000 }));
  request(twice, twice, slow, ...segments(40, 1e7));
  expect([cache.touch(twice), cache.touch(slow)]).toEqual(['recency', 'recency']);
});

test('a change to the heap moves a logarithmic number of entries', () => {
  const heap = new Heap();
  let moves = 0;
  const counting = { set: (...change) => ++moves > 0 && Reflect.set(...change) };
  const entries = itemsOf(1024).map((item) => new Proxy(new Entry(item), counting));
  const movesOf = (change) => (entry, at) => {
    moves = 0;
    change(entry, at);
    return moves;
  };
  const changes = [
    (entry, at) => heap.add(entry, -at),
    (entry, at) => heap.update(entry, at),
    (entry) => heap.remove(entry),
  ];
  for (const change of changes) expect(Math.max(...entries.map(movesOf(change)))).toBeLessThanOrEqual(10 + 2);
});

test('after a change of policy, entries that have not been hit since go first', () => {
  const { cache, request } = areaOf('lfuda', 3);
  const [a, b, c] = itemsOf(3);
  request(a, b, b, c, c, c);
  cache.replan(unclaimed, 'lru');
  expect(request(a, ...itemsOf(3))).toEqual([b, c, a]);
});

test('the heap always has the lowest priority on top', () => {
  const changes = fc.array(fc.tuple(fc.nat(30), fc.option(fc.nat(50))), { minLength: 100, maxLength: 150 });
  const property = fc.property(changes, (steps) => {
    const [heap, model] = [new Heap(), new Map()];
    const entries = itemsOf(31).map((item) => new Entry(item));
    for (const [at, priority] of steps) {
      const entry = entries[at];
      if (priority !== null) {
        heap[model.has(entry) ? 'update' : 'add'](entry, priority);
        model.set(entry, priority);
      } else if (model.delete(entry)) heap.remove(entry);
      expect(model.get(heap.top) ?? Number.POSITIVE_INFINITY).toBe(Math.min(...model.values()));
    }
  });
  fc.assert(property, { seed: 5 });
});

import { expect, test } from 'vitest';
import { Admission, HybridCache } from '../src/index.ts';

const itemOf = (content) => ({ content, piece: 0, size: 1 });

/** A cache of 20 places that is full of items that were asked for once. Two of the places are the window's. */
function fullCache(changes = {}) {
  const claims = {
    lruShare: 0.2,
    lendsSpace: true,
    isSelective: true,
    claimOn: () => ({ kind: 'none' }),
    ...changes,
  };
  const events = [];
  const cache = new HybridCache({ capacity: 20, eviction: 'lru', claims, onEvict() {} });
  const admission = new Admission(cache, {
    capacity: 20,
    maxWindowBytes: 100,
    onPromote: ({ content }) => events.push(`promoted ${content}`),
    onDrop: ({ content }) => events.push(`dropped ${content}`),
  });
  admission.replan(claims, 'lru');
  const stored = Array.from({ length: claims.isSelective ? 18 : 20 }, (_, at) => itemOf(1000 + at));
  for (const item of stored) admission.offer(item);
  const ask = (item) => admission.touch(item) ?? admission.offer(item);
  return { cache, admission, stored, events, ask };
}

test('stores everything while there is room, and no one-off after that', () => {
  const { cache, stored, events, ask } = fullCache();
  expect([1, 2, 3].map(itemOf).map(ask)).toEqual(['window', 'window', 'window']);
  expect(events).toEqual(['dropped 1']);
  expect(stored.every((item) => cache.has(item))).toBe(true);
});

test('stores an item at its second request, from the window or after it', () => {
  const { cache, events, ask } = fullCache();
  const [soon, late] = [1, 2].map(itemOf);
  for (const item of [late, soon, soon, ...[3, 4].map(itemOf), late]) ask(item);
  expect(events).toEqual(['promoted 1', 'dropped 2']);
  expect([cache.has(soon), cache.has(late), cache.count]).toEqual([true, true, 18]);
});

test('keeps what is asked for more often than the newcomer, which the window serves meanwhile', () => {
  const { cache, stored, ask } = fullCache();
  for (const item of [...stored, ...stored]) ask(item);
  const hit = itemOf(1);
  const answers = [1, 2, 3, 4].map(() => [ask(hit), cache.has(hit)]);
  expect(answers).toEqual([
    ['window', false],
    ['recency', false],
    ['recency', false],
    ['recency', true],
  ]);
});

test.each([
  [
    'a tagged slice',
    { claimOn: ({ content }) => (content === 1 ? { kind: 'tagged', worth: 1 } : { kind: 'none' }) },
    'colored',
  ],
  ["a wide ring's slice", { claimOn: () => ({ kind: 'home', keepsFirstMiss: true }) }, 'colored'],
  ["any slice in the paper's plan", { isSelective: false }, 'recency'],
])('stores %s at once', (_, claims, area) => {
  expect(fullCache(claims).ask(itemOf(1))).toBe(area);
});

test('a home keeps what has been hit through a flood of one-offs', () => {
  const { cache, stored, ask } = fullCache({ claimOn: () => ({ kind: 'home', keepsFirstMiss: true }) });
  const repeated = stored.filter((item) => cache.has(item)).slice(0, 10);
  for (const item of [...repeated, ...Array.from({ length: 100 }, (_, at) => itemOf(at))]) ask(item);
  expect(repeated.filter((item) => cache.has(item))).toHaveLength(10);
});

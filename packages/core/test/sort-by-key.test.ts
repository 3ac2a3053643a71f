import { expect, test } from 'vitest';
import { mix32 } from '../src/index.ts';
import { indexesBelow, sortByKey } from '../src/sort-by-key.ts';

test('sorts as a stable comparison sort does, for keys of any size and with many ties', () => {
  const kinds = [0, -0, 5e-324, 0.1, 1, 1 + 2 ** -52, 2 ** 52 - 1, 1e300, Infinity];
  const keys = Array.from({ length: 3000 }, (_, at) => kinds[mix32(at) % 20] ?? mix32(at) / 7);
  const some = indexesBelow(keys.length)
    .filter((at) => at % 5 > 0)
    .reverse();
  expect([...sortByKey(some, keys)]).toEqual([...some].sort((a, b) => keys[a] - keys[b] || 0));
  expect([...sortByKey(indexesBelow(0), [])]).toEqual([]);
});

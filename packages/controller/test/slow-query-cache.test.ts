import { expect, it, vi } from 'vitest';
import { SlowQueryCache } from '../src/insight/slow-query-cache.ts';

it('reuses an answer only once it has been slow twice in a row, and not for good', async () => {
  let [now, made] = [0, 0];
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  const answers = new SlowQueryCache();
  const ask = (costMs) =>
    answers.get('top', async () => {
      now += costMs;
      return ++made;
    });

  const given = [];
  for (const costMs of [5000, 10, 5000, 5000, 5000]) given.push(await ask(costMs));
  now += 60_000;
  given.push(await ask(10));
  clock.mockRestore();
  expect(given).toEqual([1, 2, 3, 4, 4, 5]);
});

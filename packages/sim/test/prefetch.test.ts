import { expect, test } from 'vitest';
import { browsing } from '../src/paper/prefetch/browsing.ts';
import { fitCurve, nFor } from '../src/paper/prefetch/curve.ts';
import { viewing } from '../src/paper/prefetch/viewing.ts';

test("points on the paper's curve give back its a, b and N", () => {
  const curve = fitCurve([1, 2, 5, 10, 50, 200].map((n) => ({ n, y: 69 * Math.exp(-4 / n) })));
  expect(curve.a).toBeCloseTo(69, 2);
  expect(curve.b).toBeCloseTo(4, 3);
  expect([nFor(curve, 0.9), nFor(curve, 0.99)]).toEqual([38, 398]);
});

test.each([browsing, viewing])('%o gains hits and traffic with N', (sessions) => {
  const [none, one, many] = [0, 1, 8].map(sessions());
  expect(none).toEqual({ requests: many.requests, hits: 0, fetches: many.requests });
  for (const key of ['hits', 'fetches']) {
    expect(one[key]).toBeGreaterThan(none[key]);
    expect(many[key]).toBeGreaterThan(one[key]);
  }
  expect(many.hits).toBeLessThan(many.requests);
});

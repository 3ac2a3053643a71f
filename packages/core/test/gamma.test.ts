import { expect, test } from 'vitest';
import { fitGamma, gammaShares, mix32 } from '../src/index.ts';

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Counts as a controller sees them: sorted, and without the contents that nobody asked for. */
function sampleCounts(shares, requests, seed) {
  const draws = new Float64Array(requests).map((_, at) => mix32(mix32(seed) + at) / 2 ** 32).sort();
  let [drawn, edge] = [0, 0];
  const counts = shares.map((share) => {
    const before = drawn;
    edge += share;
    while (draws[drawn] < edge) drawn++;
    return drawn - before;
  });
  return counts
    .filter((count) => count > 0)
    .sort()
    .reverse();
}

test("the shares are the paper's", () => {
  const shares = gammaShares(0.475, 170.6067, 1000);
  expect(sum(shares)).toBeCloseTo(1, 9);
  expect(sum(shares.slice(0, 100))).toBeCloseTo(0.717, 3);
  expect(sum(shares.slice(0, 300))).toBeCloseTo(0.94, 3);
  expect(sum(shares.slice(20, 320))).toBeCloseTo(0.598, 3);
});

test('exact shares give back both parameters', () => {
  const { k, theta } = fitGamma(gammaShares(0.6, 20_000, 100_000));
  expect(k).toBeCloseTo(0.6, 3);
  expect(theta / 20_000).toBeCloseTo(1, 2);
});

test.each([
  [0.475, 170.6067, 1000, 1_000_000, 1],
  [0.475, 170.6067, 1000, 3000, 10],
  [0.475, 51, 300, 3000, 10],
  [0.2, 80, 300, 3000, 10],
  [0.8, 40, 200, 5000, 10],
])('k = %d is found with theta %d, %d contents and %d requests', (k, theta, contents, requests, trials) => {
  for (let seed = 1; seed <= trials; seed++) {
    const fit = fitGamma(sampleCounts(gammaShares(k, theta, contents), requests, seed));
    expect(Math.abs(fit.k - k)).toBeLessThan(0.1);
  }
});

test.each([[[]], [[7]], [[0, 0]], [[3, 3, 3, 3]]])('%j fits a flat curve', (counts) => {
  const { k, theta } = fitGamma(counts);
  for (const share of gammaShares(k, theta, 4)) expect(share).toBeCloseTo(0.25, 2);
});

test('one content with all the demand fits a steep curve', () => {
  const { k, theta } = fitGamma([1e15, 1, 1]);
  expect(gammaShares(k, theta, 3)[0]).toBeGreaterThan(0.99);
});

import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDir } from '../../../test/kit/cleanup.ts';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { openTrace } from '../src/index.ts';
import { campusWorkload } from '../src/paper/gtsfd/campus.ts';
import { gtsfd } from '../src/paper/gtsfd/gtsfd.ts';
import { gainsOverLru } from '../src/paper/gtsfd/sweep.ts';

async function figuresOf(path) {
  const figures = await gtsfd(await openTrace(path), [0.05]);
  return Object.fromEntries(figures.map(({ measure, ours }) => [measure, ours]));
}

async function saved(...lines) {
  const path = join(await scratchDir(), 'trace.csv');
  await writeFile(path, lines.join('\n'));
  return path;
}

test('takes a trace of any sites, in which a changed size is a miss', async () => {
  const rows = [100, 100, 300, 300, 300].map((size, time) => `${time},site${time},a,${size}`);
  const ours = await figuresOf(await saved('time,site,object,size', ...rows));
  expect(ours['no limit: hit rate']).toEqual([75]);
  expect(ours['no limit: byte hit rate']).toEqual([70]);
  await expect(figuresOf(await saved('time,object', '1,a'))).rejects.toThrow('needs a trace with sizes');
});

test("the campus workload has the paper's shares of sizes, times and pages asked for once", () => {
  const [requests] = campusWorkload(1, { requests: 50_000 }).batches();
  const counts = new Map();
  for (const page of requests) counts.set(page, (counts.get(page) ?? 0) + 1);
  const pages = [...counts.keys()];
  const percent = (isCounted) => Math.round((100 * pages.filter(isCounted).length) / pages.length);
  const sizes = [1e3, 5e3, 1e4].map((most) => percent(({ size }) => size <= most));
  const times = [1e3, 2e3, 1e4].map((most) => percent(({ fetchMs }) => fetchMs <= most));
  expect(sizes).toEqual([50, 80, 90]);
  expect(times).toEqual([80, 90, 99]);
  expect(Math.abs(percent((page) => counts.get(page) === 1) - 70)).toBeLessThanOrEqual(3);
});

test.each([1, 2, 3])(
  "at the paper's capacity gtsfd gains what there is to gain, which is far below 20 (seed %i)",
  async (seed) => {
    const [, papersWeights, ours, noLimit] = await gainsOverLru(campusWorkload(seed, { requests: 20_000 }));
    expect(noLimit).toBeLessThan(12);
    expect(ours).toBeGreaterThan(0.95 * noLimit);
    expect(ours).toBeGreaterThan(papersWeights);
  },
  30_000,
);

test("gtsfd gains more in a small cache than any policy can at the paper's capacity", async () => {
  const [, , ours] = await gainsOverLru(campusWorkload(1, { requests: 20_000, fullAfter: [0.1] }));
  const [, , , noLimit] = await gainsOverLru(campusWorkload(1, { requests: 20_000 }));
  expect(ours).toBeGreaterThan(1.5 * noLimit);
}, 30_000);

describeWithData('on sized.csv', () => {
  test('gtsfd has the shortest response time of the five policies', async () => {
    const ours = await figuresOf(sharedData('traces', 'sized.csv'));
    const timeOf = (policy) => ours[`${policy}: mean response time, ms`][0];
    expect(timeOf('gtsfd')).toBeLessThan(Math.min(...['lru', 'modified-lru', 'lfuda', 'gdsf'].map(timeOf)));
    expect(timeOf('gtsfd')).toBeLessThan(0.9 * timeOf('lru'));
  }, 60_000);
});

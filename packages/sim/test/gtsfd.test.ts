import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDir } from '../../../test/kit/cleanup.ts';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { openTrace } from '../src/index.ts';
import { gtsfd } from '../src/paper/gtsfd.ts';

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

describeWithData('on sized.csv', () => {
  test('gtsfd has the shortest response time of the five policies', async () => {
    const ours = await figuresOf(sharedData('traces', 'sized.csv'));
    const timeOf = (policy) => ours[`${policy}: mean response time, ms`][0];
    expect(timeOf('gtsfd')).toBeLessThan(Math.min(...['lru', 'modified-lru', 'lfuda', 'gdsf'].map(timeOf)));
    expect(timeOf('gtsfd')).toBeLessThan(0.9 * timeOf('lru'));
  }, 60_000);
});

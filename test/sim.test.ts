import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDir } from './kit/cleanup.ts';
import { colorcdn } from './kit/terminal.ts';

const NETWORK = 'sim --topology ring:4 --origin 1 --capacity 5';
const GAMMA = '--gamma 0.5,20 --contents 50';

test('exact figures come with a placement that fits the capacity', async () => {
  const job = colorcdn(`${NETWORK} ${GAMMA} --scheme refined --site-capacity 2=9 --json`.split(' '));
  expect(await job.ended).toBe(0);
  expect(Object.values(JSON.parse(job.stdout).placement).map((ranks) => ranks.length)).toEqual([5, 9, 5, 5]);
});

test('without --scheme a table compares all twelve, and no progress bar goes into a pipe', async () => {
  const job = colorcdn(`${NETWORK} --zipf 0.8 --contents 50 --requests 3000 --lru-share auto`.split(' '));
  expect(await job.ended).toBe(0);
  expect(job.stdout.match(/^\S+ +\d\.\d{3} .*%( +\d\.\d{3}){3}$/gm)).toHaveLength(12);
  expect(job.stdout).toMatch(/^refined costs \d\.\d\d times as much as the best stock layout, \S+\.$/m);
  expect(job.stderr).toBe('');
});

test('compares the schemes that are named', async () => {
  const table = await colorcdn(`${NETWORK} ${GAMMA} --scheme color,hash --scheme none`.split(' ')).output();
  expect(table.match(/^\S+(?= +\d\.\d{3} )/gm)).toEqual(['none', 'hash', 'color']);
});

test('the table has the peak utilization where links have capacities', async () => {
  const map = join(await scratchDir(), 'links.csv');
  await writeFile(map, 'source,target,capacity\n1,2,10Gbps\n');
  const flags = `--origin 1 --capacity 5 ${GAMMA} --scheme none --peak 8Gbps`;
  const job = colorcdn(['sim', '--topology', map, ...flags.split(' ')]);
  expect(await job.ended).toBe(0);
  expect(job.stdout).toMatch(/peak utilization\nnone .* 40\.0%\n/);
});

test.each([
  [`${GAMMA} --today lru`, /--today needs --report/],
  ['--gamma 0.5,20', /needs --contents/],
  [`${GAMMA} --origin 9`, /origin: the topology has no site "9"/],
  [`${GAMMA} --capacity 2GB`, /no sizes/],
  [`${GAMMA} --local-share 1`, /--local-share: "1" is not a share from 0 to below 1/],
  [`${GAMMA} --scheme best`, /--scheme: "best" is not one of none, /],
])('%s is refused in one line', async (flags, message) => {
  const network = flags.includes('--capacity') ? NETWORK.replace(' --capacity 5', '') : NETWORK;
  const job = colorcdn(`${network} ${flags}`.split(' '));
  expect(await job.ended).toBe(1);
  expect(job.stderr).toMatch(/^colorcdn: [^\n]+\n$/);
  expect(job.stderr).toMatch(message);
});

import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { parseConfig } from '@colorcdn/core';
import { expect, test } from 'vitest';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { loadTopology, openTrace, simulate } from '../src/index.ts';
import { saved } from './saved-files.ts';

const MIB = 2 ** 20;
const config = parseConfig({
  sites: [
    { id: 'a', networks: ['192.0.2.0/24'] },
    { id: 'b', networks: ['192.0.2.128/25', '2001:db8::/32'] },
  ],
  links: [{ between: ['a', 'b'] }],
  services: [
    {
      id: 'vod',
      hosts: ['*.test'],
      origins: [{ url: 'http://127.0.0.1', site: 'a' }],
      rules: [{ query: { drop: ['viewer'] } }],
    },
  ],
});

function line(target, { second = 0, client = '192.0.2.1', status = 200, bytes = 1000 } = {}) {
  const time = new Date(1000 * second).toISOString().slice(11, 19);
  return `${client} - - [31/Mar/2024:${time} +0000] "GET ${target} HTTP/1.1" ${status} ${bytes}\n`;
}

async function read(paths, options) {
  const trace = await openTrace(paths, config, options);
  const requests = [];
  for await (const batch of trace.batches()) requests.push(...batch);
  return { requests, objects: requests.map(({ object }) => object), notes: trace.notes.join('\n') };
}

function folderOf(files) {
  const folder = join(dirname(saved('')), 'logs');
  mkdirSync(folder);
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

const logOf = (seconds) => seconds.map((second) => line(`/${second}`, { second })).join('');

test('a folder of rotated logs and another server are merged by time, each file once', async () => {
  const every = (step, from, length) => Array.from({ length }, (_, at) => from + step * at);
  const folder = folderOf({
    'access.log': logOf(every(2, 3000, 1500)),
    'access.log.1.gz': gzipSync(logOf(every(2, 0, 1500))),
    'access.log.2': '',
    'error.log': 'something went wrong\n',
  });
  const { objects, notes } = await read([
    folder,
    saved(logOf(every(2, 1, 3000))),
    join(folder, 'access.log'),
  ]);
  expect(objects).toEqual(every(1, 0, 6000).map((second) => `/${second}`));
  expect(notes).toMatch(/6,000 of 6,000 lines/);
  expect(notes).toMatch(/error\.log: could not be read as a log/);
  expect(notes).toMatch(/access\.log: skipped a file that was given before/);
});

test('files are open only for their own time, and too many at once are refused', {
  timeout: 60_000,
}, async () => {
  const files = (secondOf) =>
    Object.fromEntries(Array.from({ length: 501 }, (_, at) => [at, logOf([secondOf(at)])]));
  expect((await read(folderOf(files((at) => at)))).requests).toHaveLength(501);
  await expect(read(folderOf(files(() => 0)))).rejects.toThrow('over 500 files cover the same moment');
});

test.each([
  '/f?id=7&CMCD=bl%3D100',
  '/f?Token=abc&id=7',
  '/f?id=7&Expires=1&Signature=x&Key-Pair-Id=K',
  '/f?X-Amz-Date=1&X-Amz-Signature=x&id=7',
  '/f?id=7&sv=2020&se=1&sp=r&sig=x',
  '/f?id=7&md5=x&expires=1',
  '/hdntl=exp=1~hmac=x/f?id=7',
  '/_colorcdn/token/abc/f?id=7',
])('%s is no new object', async (target) => {
  expect((await read(saved(line(target)))).objects).toEqual(['/f?id=7']);
});

test('notes name the parameters that were dropped, and those that may be tokens', async () => {
  const { objects, notes } = await read(saved(line('/f?token=1&e=3&sid=2')));
  expect(objects).toEqual(['/f?e=3&sid=2']);
  expect(notes).toMatch(/left "token" out.*\n.*kept "sid" in/);
});

test("with a config, its rules alone make the key, and a service's hosts share objects", async () => {
  const targets = ['http://x.test/f?viewer=1', 'http://y.test/f?viewer=2', 'http://x.test/f?token=1'];
  const path = saved(targets.map((target) => line(target)).join(''));
  const { objects, notes } = await read(path, { config });
  expect(objects.map((object) => objects.indexOf(object))).toEqual([0, 0, 2]);
  expect(notes).toMatch(/kept "token"/);
  expect(new Set((await read(path)).objects).size).toBe(3);
});

test("clients find their sites by the longest of a config's networks", async () => {
  const clients = ['192.0.2.1', '192.0.2.200', '2001:db8::1', '203.0.113.1'];
  const { requests, notes } = await read(saved(clients.map((client) => line('/f', { client })).join('')), {
    config,
  });
  expect(requests.map(({ site }) => site)).toEqual(['a', 'b', 'b', 'a']);
  expect(notes).toMatch(/25\.0% of the requests \(1\) found none/);
});

async function originShareOf(log, scheme = 'lru') {
  const workload = { trace: await openTrace(saved(log), config), warmup: 0 };
  const scenario = { topology: config, origins: ['a'], capacity: 100 * MIB, capacityUnit: 'bytes', workload };
  return (await simulate(scenario, scheme)).originShare;
}

const ranged = (range, bytes) => {
  const request = { time: 1.7e12, site: 'a', service: 'vod', method: 'GET', target: '/f', content: 'vod:/f' };
  return `${JSON.stringify({ ...request, status: 206, range: `bytes=${range}`, bytes, msg: 'request' })}\n`;
};

test('ranges share slices, and a miss fetches the whole of one', async () => {
  const quarters = [0, 1, 2, 3, 4, 5, 6, 7].map((at) => ranged(`${(at * MIB) / 4}-`, MIB / 4)).join('');
  expect(await originShareOf(quarters)).toBe(1);
  expect(await originShareOf(quarters, 'none')).toBe(1);
  expect(await originShareOf(quarters + ranged(`1-${MIB}`, MIB) + ranged(`-${MIB}`, MIB))).toBe(0.5);
  expect(
    await originShareOf(ranged(`${3 * MIB}-`, MIB) + ranged(`-${MIB}`, MIB) + ranged('0-', 2 * MIB)),
  ).toBe(0.75);
});

test('a 206 without its range is noted', async () => {
  expect((await read(saved(line('/f', { status: 206 })))).notes).toMatch(/input:1: a 206 .* flatter/);
});

test("a header's varying length makes no miss", async () => {
  const log = [500_300, 500_310].map((bytes) => line('/f', { bytes }) + line('/f', { bytes })).join('');
  const workload = { trace: await openTrace(saved(log)), warmup: 0 };
  const topology = { sites: [{ id: 'site' }], links: [] };
  const scenario = { topology, origins: ['site'], capacity: MIB, capacityUnit: 'bytes', workload };
  expect((await simulate(scenario, 'lru')).originShare).toBeCloseTo(0.25, 3);
});

test('the command takes the map from a config, reads every --trace, and shows its notes', {
  timeout: 60_000,
}, async () => {
  const logs = ['192.0.2.200', '203.0.113.1'].flatMap((client) => ['--trace', saved(line('/f', { client }))]);
  const flags = [
    '--config',
    saved(JSON.stringify(config)),
    '--capacity',
    '1MB',
    '--scheme',
    'none',
    '--warmup',
    '0',
  ];
  const command = join(import.meta.dirname, '../../../bin/colorcdn.js');
  const sim = async (...more) =>
    (await promisify(execFile)(process.execPath, [command, 'sim', ...flags, ...logs, ...more])).stdout;
  const [json, table] = await Promise.all([sim('--json'), sim()]);
  expect(JSON.parse(json)).toMatchObject({
    requests: 2,
    hops: 1.5,
    notes: expect.arrayContaining([expect.stringMatching(/50\.0%/)]),
  });
  expect(table).toMatch(/^Note: .*50\.0%/m);
});

describeWithData('the logs that operators bring', () => {
  async function replay(names, warmup = 0) {
    const topology = await loadTopology('ring:5');
    const trace = await openTrace(
      names.map((name) => sharedData('..', 'cases', 'logs', name)),
      topology,
    );
    const scenario = {
      topology,
      origins: ['1'],
      capacity: 1e9,
      capacityUnit: 'bytes',
      workload: { trace, warmup },
    };
    const { requests, hops, originShare } = await simulate(scenario, 'lru-enroute');
    return { requests, hops, originShare };
  }

  test("an edge's own log gives the origin share that the edge had", async () => {
    expect((await replay(['edge-ranges.log'])).originShare).toBeCloseTo(0.069, 3);
  });

  test.each([
    ...'caddy cloudfront cmcd compose nginx-json query-tokens ranges-logged squid syslog timestamp-first torn'
      .split(' ')
      .map((name) => [`${name}.log`]),
    ['export.csv'],
    ['server-b.log', 'server-a.log'],
  ])('%s is as the baseline', async (...names) => {
    const { requests, hops, originShare } = await replay(['baseline.log'], 0.5);
    expect(await replay(names, 0.5)).toEqual({
      requests,
      hops: expect.closeTo(hops, 3),
      originShare: expect.closeTo(originShare, 3),
    });
  });
});

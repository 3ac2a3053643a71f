import { appendFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { gammaTrace, loadTopology, openTrace, zipfTrace } from '../src/index.ts';
import { SAVED_AS, saved } from './saved-files.ts';

const topology = { sites: [{ id: 'São Paulo' }, { id: '2', label: 'Oslo' }], links: [] };
const open = (content) => openTrace(saved(content), topology);
const read = async (content) => requestsOf(await open(content));

async function requestsOf(trace) {
  const requests = [];
  for await (const batch of trace.batches()) requests.push(...batch);
  return requests;
}

test.each(SAVED_AS)('a CSV trace reads the same %s', async (_, save) => {
  expect(await read(save('time,site,object,size\n1.5,São Paulo,café,10\n2,2,b,2000\n'))).toEqual([
    { time: 1.5, site: 'São Paulo', object: 'café', size: 10 },
    { time: 2, site: '2', object: 'b', size: 2000 },
  ]);
});

test.each([
  '1711916100',
  '1711916100000',
  '1,711,916,100',
  '2024-03-31T22:15:00.000+02:00',
  '2024/3/31 20:15',
  '31.03.2024 20:15:00',
  '3/31/24 8:15 PM',
  'Sun, 31 Mar 2024 20:15:00 GMT',
  'March 31, 2024 20:15',
])('reads the time %s', async (time) => {
  expect(await read(`Timestamp,URL\n"${time}",a\n`)).toMatchObject([{ time: 1711916100 }]);
});

test('other rows settle the order of day and month, and a date may have its own column', async () => {
  const [first] = await read('date,time,object\n01/02/2024,10:00,a\n13/02/2024,10:00,a\n');
  expect(first.time).toBe(Date.UTC(2024, 1, 1, 10) / 1000);
});

test("a column of dates may hold a spreadsheet's day numbers, and one of times may not", async () => {
  expect(await read('Date;object\n45382,84375;a\n')).toMatchObject([{ time: 1711916100 }]);
  expect(await read('time,object\n45382,a\n')).toMatchObject([{ time: 45382 }]);
});

test('a row far down the file settles it too', async () => {
  const [first] = await read(`time,object\n${'01/02/2024,a\n'.repeat(2500)}01/13/2024,a\n`);
  expect(first.time).toBe(Date.UTC(2024, 0, 2) / 1000);
});

test('objects in an unknown code page are kept apart, with a note', async () => {
  const trace = await open(Buffer.from('time,object\n1,\xcc\xee\n2,\xcc\xef\n3,\xcc\xee\n', 'latin1'));
  expect(new Set((await requestsOf(trace)).map(({ object }) => object)).size).toBe(2);
  expect(trace.notes.join()).toMatch(/input:2: .*unknown code page/);
});

test('a site goes by its id, its label, its imported id, or in other letter case', async () => {
  const requests = await read('time,site,object\n1,oslo,a\n1,sao-paulo,a\n1,SÃO PAULO,a\n');
  expect(requests.map(({ site }) => site)).toEqual(['2', 'São Paulo', 'São Paulo']);
});

test.each([
  ['time,site,object\n1,2,a\n\n2,Rome,a\n', /input:4: the topology has no site "Rome"/],
  ['1,2,a\n2,2,b\n3,Rome,a\n', /input:3: the topology has no site "Rome"/],
  ['time,object\n1,a\n2\n', /input:3: the object is missing/],
  ['time,object\n01/02/2024,a\n', /input:2: .*day or the month/],
  ['time,object\n1,a\n#DIV/0!,b\n', /input:3: the time "#DIV\/0!"/],
  ['time,object\n2024-02-30,a\n', /input:2: .*not a real date/],
  ['time,object,size\n1,a,big\n', /input:2: the size "big"/],
  ['when,what\n1,a\n', /input:1: .*names no time and object/],
  ['1,2,7\n', /input:1: .*time,site,object or time,object,size/],
  ['{"name":"edge","msg":"up"}\n{"msg":"req', /no viewers' requests.*input:2: .*cut short/],
  [gzipSync('time,object\n1,a\n').subarray(0, 20), /gzip data is cut short/],
])('names mistake %#', (content, message) => expect(open(content)).rejects.toThrow(message));

test("an edge's log gives the viewers' cacheable requests, and counts the others", async () => {
  const request = {
    time: 5000,
    site: '2',
    service: 'vod',
    target: '/a',
    status: 200,
    bytes: 9,
    msg: 'request',
  };
  const entries = [
    { msg: 'listening' },
    { ...request, content: 'vod:/a' },
    { ...request, peer: 'b' },
    { ...request, peer: 'c' },
    { ...request, status: 404 },
    { ...request, content: 'vod:/a', status: 206, range: 'bytes=0-3', bytes: 4 },
  ];
  const trace = await open(entries.map((entry) => `edge-1 | ${JSON.stringify(entry)}`).join('\n'));
  expect(await requestsOf(trace)).toEqual([
    { time: 5, site: '2', object: 'vod:/a', size: 9, part: { start: 0, fileSize: 9 } },
    { time: 5, site: '2', object: 'vod:/a', size: 4, part: { start: 0, fileSize: 4 } },
  ]);
  expect(trace.notes.join()).toMatch(/input:3: skipped a peer's request \(and 1 more\).*input:5: skipped/);
});

test('common and combined logs keep a client at one site', async () => {
  const line = (client, rest) => `${client} - - [31/Mar/2024:13:15:00 -0700] ${rest}\n`;
  const trace = await open(
    line('::1', '"GET /a?b HTTP/1.1" 200 7') +
      line('192.0.2.1', '"-" 400 -') +
      line('cdn.test:80 ::1', '"GET /c HTTP/2.0" 206 8 "-" "a \\"player\\""'),
  );
  const [first, second] = await requestsOf(trace);
  expect(first).toMatchObject({ time: 1711916100, object: '/a?b', size: 7 });
  expect(second).toMatchObject({ object: 'cdn.test/c', size: 8, site: first.site });
  expect(trace.notes.join()).toMatch(/input:2: skipped/);
});

test('a long trace comes in batches, the same each time, even if the file grows', async () => {
  const path = saved(Array.from({ length: 30_000 }, (_, at) => `${at},é${at}\n`).join(''));
  const trace = await openTrace(path, topology);
  const requests = await requestsOf(trace);
  expect(requests.filter(({ time, object }) => object === `é${time}`)).toHaveLength(30_000);
  expect(requests.filter(({ site }) => site === '2').length / trace.length).toBeCloseTo(0.5, 1);
  for await (const batch of trace.batches()) expect(batch.length).toBeLessThan(10_000);
  appendFileSync(path, '1,more\n');
  expect(await requestsOf(trace)).toEqual(requests);
  writeFileSync(path, '1,a\n');
  await expect(requestsOf(trace)).rejects.toThrow('changed while');
});

test('drawn demand follows its curve, from the lowest tier', async () => {
  const tiers = await loadTopology('tiers:1x1x2');
  const draws = { contents: 1000, requests: 20_000, seed: 1 };
  const topShare = (requests, ranks) =>
    requests.filter(({ object }) => object <= ranks).length / draws.requests;
  const gamma = await requestsOf(gammaTrace({ ...draws, k: 0.475, theta: 170.6067 }, tiers));
  expect(topShare(gamma, 100)).toBeCloseTo(0.717, 1);
  expect(new Set(gamma.map(({ site }) => site))).toEqual(new Set(['3', '4']));
  expect(topShare(await requestsOf(zipfTrace({ ...draws, alpha: 1 }, tiers)), 1)).toBeCloseTo(0.1336, 2);
});

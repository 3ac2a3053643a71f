import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { startRedis } from '../../../test/kit/redis.ts';
import { until } from '../../../test/kit/until.ts';
import { Totals } from '../src/usage/totals.ts';
import { customers, serviceNamed } from './customers.ts';
import { config, report } from './fixtures.ts';
import { start } from './harness.ts';

const INTERVAL = 300_000;
const MARCH = Date.parse('2031-03-01');
/** Within the hundredth interval of the month. */
const NOW = MARCH + 99.5 * INTERVAL;
/** A bit a second, over one interval. */
const BIT = 300 / 8;

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: NOW }));
afterEach(() => void vi.useRealTimers());

const row = (at, bytes, service = 'vod') => ({ service, at, bytes, requests: 1 });
const post = async (api, sequence, rows, instance = 'first') =>
  expect((await api.call('POST', '/cluster/v1/usage', { node: 'a', instance, sequence, rows })).status).toBe(
    204,
  );
const bytesOf = async (api, query = '') => (await api.get(`/v1/usage?${query}`)).bytes;
/** The first intervals of the month, at 8, 16, 24 and more bits a second. */
const rising = (count, service = 'vod', first = 0) =>
  Array.from({ length: count }, (_, at) => row(MARCH + (first + at) * INTERVAL, 8 * (at + 1) * BIT, service));

it('finds the percentile that sorting all intervals would', () => {
  const periods = fc.tuple(fc.array(fc.nat(10 ** 9), { maxLength: 300, size: 'max' }), fc.nat(300));
  const holds = ([busy, idle]) => {
    const all = [...busy, ...Array(idle).fill(0)].sort((a, b) => a - b);
    const totals = new Totals(all.length);
    for (const bytes of busy) totals.addInterval(bytes, 1);
    const bytes = all[Math.ceil((95 * all.length) / 100) - 1] ?? 0;
    expect(totals.figures().p95BitsPerSecond).toBe(Math.round(bytes / BIT));
  };
  fc.assert(fc.property(periods, holds), { seed: 95 });
});

it('gives this month so far, with idle intervals as zero and without the future', async () => {
  const api = await start();
  await post(api, 1, [...rising(10), row(MARCH - 1, 7)]);
  const figures = { bytes: 55 * 8 * BIT, requests: 10, p95BitsPerSecond: 40 };
  const month = {
    from: MARCH,
    to: MARCH + 100 * INTERVAL,
    ...figures,
    services: [{ service: 'vod', ...figures }],
  };
  for (const query of ['', 'service=&from=&to=', 'service=vod&from=2031-03&to=2031-04', 'to=2031-04-01'])
    expect(await api.get(`/v1/usage?${query}`), query).toEqual(month);
  expect(await api.get('/v1/usage?to=2031-03')).toMatchObject({ from: Date.parse('2031-02-01'), bytes: 7 });
  expect(await api.get('/v1/usage?from=2031-05')).toMatchObject({ bytes: 0, p95BitsPerSecond: 0 });
  for (const query of [
    `from=${MARCH + INTERVAL + 1}&to=2031-03-01T00:10Z`,
    'from=2031-03-01T09:05+09:00&to=2031-03-01 00:06',
  ])
    expect(await api.get(`/v1/usage?${query}`), query).toMatchObject({ requests: 1, p95BitsPerSecond: 16 });
});

it('takes the percentile of all services from their summed rates, and gives each a row of CSV', async () => {
  const api = await start();
  await post(api, 1, [...rising(10), ...rising(10, 'live', 10)]);
  expect((await api.get('/v1/usage')).p95BitsPerSecond).toBe(64);
  const rows = ['live', 'vod'].map((id) => `${id},2031-03-01T00:00:00Z,2031-03-01T08:20:00Z,16500,10,40\r\n`);
  const csv = `service,from,to,bytes,requests,p95BitsPerSecond\r\n${rows.join('')}`;
  const { headers, body } = await api.call('GET', '/v1/usage?format=csv');
  expect([headers.get('content-type'), body]).toEqual(['text/csv; charset=utf-8', csv]);
  expect((await api.call('GET', '/v1/usage', undefined, { accept: 'text/csv' })).body).toBe(csv);
  for (const service of ['=1+1', '-1', '@a', 'a,b']) {
    const batch = { node: 'a', instance: 'first', sequence: 2, rows: [row(NOW, 1, service)] };
    expect((await api.call('POST', '/cluster/v1/usage', batch)).status, service).toBe(400);
  }
});

it('refuses a question that would give a wrong bill', async () => {
  const api = await start();
  for (const [query, status, detail] of [
    ['from=2031-02-30', 400, 'query: from: must be a time'],
    ['from=2031', 400, 'query: from: must be a time'],
    ['to=1930000000', 400, 'query: to: must be a time'],
    ['to=2031-03-01T25:00', 400, 'query: to: must be a time'],
    ['from=2031-03&to=2031-03', 400, 'query: from: must be before'],
    ['service=vod&service=live', 400, 'query: service'],
    ['month=2031-02', 400, 'month'],
    ['service=vdo', 404, 'there is no service "vdo"'],
  ])
    expect(await api.get(`/v1/usage?${query}`), query).toMatchObject({
      status,
      detail: expect.stringContaining(detail),
    });
});

it('counts a late batch at its own time, a repeated one once, and one from a fast clock now', async () => {
  const api = await start();
  const late = [row(NOW - 72 * INTERVAL, 100)];
  await Promise.all([post(api, 1, late), post(api, 1, late)]);
  await post(api, 2, [row(NOW + 10 ** 9, 20)]);
  await post(api, 1, late);
  await post(api, 1, late, 'second');
  expect([await bytesOf(api, `to=${NOW - INTERVAL}`), await bytesOf(api, `from=${NOW}`)]).toEqual([200, 20]);
});

it("counts each report of an edge that sends no usage once, and none of an edge's that does", async () => {
  const api = await start();
  for (const sequence of [1, 1, 2, 1]) await api.send(report('old', sequence));
  await api.send({ ...report('new', 1), metered: true });
  expect(await api.get('/v1/usage')).toMatchObject({ bytes: 800, requests: 8 });
});

it('keeps the usage of a deleted service for 13 whole months, and then removes it', async () => {
  const api = await start();
  await post(api, 1, [row(NOW, 5), row(Date.parse('2030-02-01'), 10), row(Date.parse('2030-01-31'), 99)]);
  await api.call('PUT', '/v1/config', { ...config(), services: [] });
  await post(api, 2, [row(NOW, 5)]);
  expect(await api.get('/v1/usage?service=vod&from=0')).toMatchObject({
    from: Date.parse('2030-02-01'),
    bytes: 20,
  });
  vi.setSystemTime('2031-04-01');
  await until('the oldest month has gone', async () => (await api.get('/v1/export')).usage.days.length === 1);
  expect(await bytesOf(api, 'service=vod&from=0')).toBe(10);
});

it('shows a limited token its own services, without what an earlier service of that id has used', async () => {
  const api = await start({ seed: { ...config(), services: ['vod', 'rival'].map(serviceNamed) } });
  await api.send(report('old', 1));
  await post(api, 1, [row(MARCH, 1), row(MARCH, 1000, 'rival')]);
  const first = await customers(api).tokenFor(['vod'], ['read']);
  expect(await first.get('/v1/usage')).toMatchObject({ bytes: 401, services: [{ service: 'vod' }] });
  expect((await first.call('GET', '/v1/usage?service=rival')).status).toBe(404);

  await api.call('DELETE', '/v1/services/vod');
  await api.call('PUT', '/v1/services/vod', serviceNamed('vod'));
  const second = await customers(api).tokenFor(['vod'], ['read']);
  vi.setSystemTime(NOW + INTERVAL);
  await post(api, 2, [row(NOW + INTERVAL, 20)]);
  expect([await bytesOf(first), await bytesOf(second), await bytesOf(api, 'service=vod')]).toEqual([
    0, 20, 421,
  ]);
});

it('imports nothing of an export whose usage is damaged', async () => {
  const [from, to] = [await start(), await start()];
  await post(from, 1, rising(3));
  const file = await from.get('/v1/export');
  file.usage.days.push({ day: '2031-02-01', gzip: gzipSync('[{"service":"=A1"}]').toString('base64') });
  expect((await to.call('POST', '/v1/import', file)).body.detail).toMatch(/^export: usage: 2031-02-01: /);
  expect(await bytesOf(to)).toBe(0);
});

describeWith(['redis-server'], 'with Redis', () => {
  it('moves from files and back, and counts once what several controllers are sent', async () => {
    const redis = await startRedis();
    atEnd(() => redis.close());
    const [files, back] = [await start(), await start()];
    const [one, two] = [await start({ redisUrl: redis.url }), await start({ redisUrl: redis.url })];
    const rows = [...rising(10), row(MARCH - 1, 2 ** 50, 'gone')];
    await post(files, 1, rows);
    const [file, before] = [await files.get('/v1/export'), await files.get('/v1/usage?from=0')];
    await one.call('POST', '/v1/import', file);
    await post(two, 1, rows);
    expect(await two.get('/v1/usage?from=0')).toEqual(before);

    await Promise.all(
      [one, two].flatMap((api) => [post(api, 2, [row(MARCH, 1)]), api.send(report('old', 1))]),
    );
    await two.call('POST', '/v1/import', file);
    await back.call('POST', '/v1/import', await one.get('/v1/export'));
    expect(await bytesOf(back, 'from=0')).toBe(before.bytes + 401);
  });
});

import { beforeAll, describe, expect, it } from 'vitest';
import { until } from '../../../test/kit/until.ts';
import { addSample, readPeriods } from '../src/insight/samples.ts';
import { config, report, traffic } from './fixtures.ts';
import { start } from './harness.ts';

describe('insight into a controller', () => {
  let api: Awaited<ReturnType<typeof start>>;
  const beatAll = () => Promise.all([api.beat('a'), api.beat('b', { site: 'east' })]);

  beforeAll(async () => {
    api = await start({ seed: config({ reportEvery: '500ms' }) });
  });

  it('is empty, not an error, before any node has joined', async () => {
    expect(await api.get('/v1/contents')).toEqual({ contents: [], next: null });
    expect(await api.get('/v1/stats/history')).toEqual({ periods: [], next: null });
    expect(await api.get('/v1/popularity')).toEqual({ contents: 0, fit: null, points: [], separators: [] });
    expect(await api.get('/v1/explain?url=http://x/a.ts')).toMatchObject({ edge: null, tag: null, path: [] });
  });

  it('ranks contents by bytes, in pages, for all or for one site', async () => {
    await beatAll();
    await api.send(report('a', 1));
    const local = { content: 'vod:/local.mp4', requests: 600, bytes: 600_000, slices: [[1, 1000]] };
    const services = [
      { service: 'vod', ...traffic({ requests: 4, bytes: 100, coloredHits: 2, recencyHits: 1 }) },
    ];
    await api.send({ ...report('b', 1), contents: [local], services });

    const first = await api.get('/v1/contents?limit=2');
    expect(first.contents).toMatchObject([
      { rank: 1, content: 'vod:/films/0/', bytes: 1_000_000, requests: 1000, size: 1000, tag: null },
      { rank: 2, content: 'vod:/local.mp4' },
    ]);
    const rest = await api.get(`/v1/contents?after=${first.next}`);
    expect([rest.contents[0].rank, rest.contents.length, rest.next]).toEqual([3, 19, null]);
    expect((await api.get('/v1/contents?site=east')).contents).toMatchObject([{ content: local.content }]);
  });

  it('gives hit rates by area, and a history that adds up', async () => {
    const { sites } = await api.get('/v1/stats');
    expect(sites[0]).toMatchObject({ id: 'east', hitRate: 0.75, coloredHitRate: 0.5, recencyHitRate: 0.25 });
    const bytesIn = async (query) =>
      (await api.get(`/v1/stats/history${query}`)).periods.reduce((sum, { bytes }) => sum + bytes, 0);
    await until('the history has both reports', async () => (await bytesIn('')) === 500);
    expect([await bytesIn('?node=a'), await bytesIn('?site=east')]).toEqual([400, 100]);
  });

  it("gives the curve with a fit that follows it, and the plan's separators and tags", async () => {
    await beatAll();
    await api.recolor();
    const { contents, points, separators } = await api.get('/v1/popularity');
    expect([contents, points.at(-1).rank]).toEqual([21, 21]);
    for (const { popularity, fitted } of points) expect(Math.abs(fitted / popularity - 1)).toBeLessThan(0.5);
    expect(separators).toEqual((await api.get('/v1/plan')).separators);
    expect((await api.get('/v1/contents')).contents[0]).toMatchObject({ tag: '11', copies: 2 });
  });

  it("explains a URL without its token or the CDN's parameters", async () => {
    await beatAll();
    const url = 'https://Video.example:8443/_colorcdn/token/secret/films/0/a b.ts?CMCD=x&v=2#t=3';
    expect(await api.get(`/v1/explain?${new URLSearchParams({ url, site: 'east' })}`)).toMatchObject({
      object: '/films/0/a%20b.ts?v=2',
      content: 'vod:/films/0/',
      edge: 'b',
      holders: ['a', 'b'],
      path: [
        { node: 'b', holder: true, cost: 0 },
        { node: 'a', holder: true, cost: 2 },
      ],
      origin: { site: 'west', cost: 3 },
    });
  });

  it('explains the way around a draining node', async () => {
    await api.beat('b', { site: 'east', state: 'draining' });
    expect(await api.get('/v1/explain?url=http://x/a.ts&site=east')).toMatchObject({ edges: ['a'] });
  });

  it.each([
    ['/v1/contents?site=north', 404, 'no site "north"'],
    ['/v1/contents?service=tv', 404, 'no service "tv"'],
    ['/v1/stats/history?node=z', 404, 'no node "z"'],
    ['/v1/stats/history?node=a&site=west', 400, 'at most one'],
    ['/v1/explain', 400, 'url: is required'],
    ['/v1/explain?url=ftp://x/a', 400, 'must start with http'],
    ['/v1/explain?url=http://x/a&client=300.1.1.1', 400, 'client'],
  ])('refuses %s', async (path, status, cause) => {
    expect(await api.get(path)).toMatchObject({ status, detail: expect.stringContaining(cause) });
  });
});

describe('the history of statistics', () => {
  const add = (history, at, bytes, quietUntil?) => {
    const table = new Map([['total', traffic({ bytes })]]);
    return addSample({ history, traffic: table, head: { at, activity: bytes }, quietUntil }).body;
  };

  it('stays bounded, loses no byte, and keeps the recent past finest', () => {
    let history = add(undefined, 0, 0);
    for (let step = 1; step <= 500; step++) history = add(history, step * 1000, step * 7);
    const periods = readPeriods({ history, row: 'total' });
    expect(periods).toHaveLength(359);
    expect(periods.reduce((sum, { bytes }) => sum + bytes, 0)).toBe(3500);
    expect(periods.slice(-100).every(({ from, to }) => to - from === 1000)).toBe(true);
  });

  it('does not spread a burst over the quiet before it', () => {
    const history = add(add(undefined, 1000, 5), 90_000, 50, 89_000);
    expect(readPeriods({ history, row: 'total' })).toMatchObject([
      { from: 1000, bytes: 0 },
      { from: 89_000, bytes: 45 },
    ]);
  });
});

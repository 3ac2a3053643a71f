import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { makeToken, TOKEN_PREFIX } from '@colorcdn/runtime';
import { beforeAll, expect, it } from 'vitest';
import { UsageTracker } from '../../packages/edge/src/features/prefetch/usage.ts';
import { HOST } from '../kit/cluster.ts';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { barrier, file, heldFile, type Resource } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { routeOf, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const DATA = fileURLToPath(new URL('../../../shared/data', import.meta.url));
const SEGMENT = bytesOf('segment', 1000);
const SECRET = 'a-secret-that-is-long-enough-for-a-key';
const SIGNED = { host: 'signed.cdn.test' };

let rig: Rig;
let edge: Rig['edges'][0];

beforeAll(async () => {
  rig = await startRig({ sites: ['a', 'b'], service: { prefetch: { segments: 2, links: 2 } } });
  edge = rig.edges[1];
});

const text = (path, body, fields?) => rig.origin.add(path, file(Buffer.from(body), fields));
const page = (path, body) => text(path, body, { 'content-type': 'text/html' });
const hls = (path, lines) => text(path, ['#EXTM3U', ...lines, '#EXT-X-ENDLIST'].join('\n'));
const names = (count) => Array.from({ length: count }, (_, at) => `${at}.ts`);
const segmentsIn = (folder, count) =>
  names(count).map((name) => rig.origin.add(folder + name, file(SEGMENT)));
const counts = (resources: Resource[]) => resources.map(({ requests }) => requests.length);
const asked = (...resources: Resource[]) =>
  until('the origin is asked', () => !counts(resources).includes(0));
const ranges = ({ requests }: Resource) =>
  requests.map(({ headers }) => Number(/\d+/.exec(headers.range)) / MIB).sort();

const idle = () => until('the fetches end', async () => (await edge.metric('fetches')) === 0);

/** Resolves once `count` more prefetches have ended, one way or another. */
async function prefetching(count: number, act: () => Promise<unknown>) {
  const before = await edge.metric('prefetches_total');
  await act();
  await until('the prefetches end', async () => (await edge.metric('prefetches_total')) >= before + count);
}

it('fetches the next segments along the route, once, and counts their use', async () => {
  const segments = segmentsIn('/film/', 6);
  await view(edge, hls('/film/index.m3u8', names(6)).path);
  await prefetching(2, () => view(edge, '/film/0.ts', { cookie: 'id=1' }));
  expect(segments[1].requests[0].headers).toMatchObject({ 'sec-purpose': 'prefetch' });
  expect(segments[1].requests[0].headers.cookie).toBeUndefined();
  expect(await rig.edges[0].metric('requests_total{from="peer"')).toBeGreaterThanOrEqual(4);
  expect(await edge.metric('requests_total{from="viewer"')).toBe(2);

  await prefetching(1, async () => {
    const reply = await view(edge, '/film/1.ts');
    expect(reply).toMatchObject({ body: SEGMENT, cacheStatus: [{ node: 'b', hit: true }] });
  });
  expect(counts(segments)).toEqual([1, 1, 1, 1, 0, 0]);
  expect(await edge.metric('prefetch_fetched_bytes_total')).toBe(3000);
  expect(await edge.metric('prefetch_used_bytes_total')).toBe(1000);
  expect(await rig.edges[0].metric('prefetches_total')).toBe(0);

  await rig.admin.runJob('/v1/purges', { service: 'vod', path: '/film/3.ts' });
  await prefetching(2, () => view(edge, '/film/3.ts'));
  expect(segments[3].requests).toHaveLength(2);
  expect(await edge.metric('prefetch_used_bytes_total')).toBe(1000);
});

it('runs beside the viewer, who may join it and then gets one more', async () => {
  const { opened, open } = barrier();
  const segments = names(6).map((name) => rig.origin.add(`/slow/${name}`, heldFile(SEGMENT, 1, opened)));
  await view(edge, hls('/slow/index.m3u8', names(6)).path);
  const used = await edge.metric('prefetch_used_bytes_total');
  const first = view(edge, '/slow/0.ts');
  await asked(...segments.slice(0, 3));
  const second = view(edge, '/slow/1.ts');
  await asked(segments[4]);
  open();
  expect((await Promise.all([first, second])).map(({ body }) => body)).toEqual([SEGMENT, SEGMENT]);
  await until('it is used', async () => (await edge.metric('prefetch_used_bytes_total')) === used + 1000);
  await idle();
  expect(counts(segments)).toEqual([1, 1, 1, 1, 1, 0]);
});

it('follows a switch of DASH rendition from where the viewer is, not from the start', async () => {
  const [low, high] = [segmentsIn('/dash/v/low/', 6), segmentsIn('/dash/v/high/', 6)];
  const init = text('/dash/v/high/init', 'init');
  const template = 'initialization="$RepresentationID$/init" media="$RepresentationID$/$Number$.ts"';
  const mpd = `\uFEFF<MPD mediaPresentationDuration="PT6S">\r\n<BaseURL>v/</BaseURL><Period><AdaptationSet>
    <SegmentTemplate ${template} duration="1" startNumber="0"/><Representation id="low"/><Representation id="high"/>
    </AdaptationSet></Period></MPD>`;
  await view(edge, text('/dash/a.mpd', mpd).path);
  await prefetching(2, () => view(edge, low[0].path));
  await view(edge, init.path);
  await prefetching(2, () => view(edge, high[3].path));
  expect([counts(low), counts(high)]).toEqual([
    [1, 1, 1, 0, 0, 0],
    [0, 0, 0, 1, 1, 1],
  ]);
});

it('fetches the slices of the next byte ranges, and reads ahead in an MP4', async () => {
  const body = bytesOf('film', 4.5 * MIB);
  const [listed, plain] = ['/ranges/a.mp4', '/mp4/a.mp4'].map((path) => rig.origin.add(path, file(body)));
  const lines = [0, 4 * MIB, 3 * MIB, MIB].flatMap((start) => [`#EXT-X-BYTERANGE:100@${start}`, 'a.mp4']);
  await view(edge, hls('/ranges/index.m3u8', lines).path);
  await prefetching(2, () => view(edge, listed.path, { range: 'bytes=0-99' }));
  await prefetching(2, () => view(edge, plain.path, { range: 'bytes=0-99' }));
  expect([ranges(listed), ranges(plain)]).toEqual([
    [0, 3, 4],
    [0, 1, 2],
  ]);
  const reply = await view(edge, plain.path, { range: `bytes=${MIB}-${3 * MIB - 1}` });
  expect([reply.cacheStatus[0].hit, reply.body.equals(body.subarray(MIB, 3 * MIB))]).toEqual([true, true]);
  await until('the rest is read', () => plain.requests.length === 5);
  await idle();
});

it('takes up a live stream when its playlist grows', async () => {
  const segments = segmentsIn('/live/', 5);
  const live = (count) => file(Buffer.from(['#EXTM3U', ...names(count)].join('\n')));
  const playlist = rig.origin.add('/live/index.m3u8', live(2));
  await view(edge, playlist.path);
  await prefetching(1, () => view(edge, segments[0].path));
  playlist.script = live(5);
  await view(edge, `${playlist.path}?_HLS_msn=4`);
  await asked(segments[2]);
  expect(counts(segments)).toEqual([1, 1, 1, 0, 0]);
});

it('fetches what CMCD announces, within the service', async () => {
  const [first, second, third, foreign] = segmentsIn('/cmcd/', 4);
  const big = rig.origin.add('/cmcd/big', file(bytesOf('big', 3 * MIB)));
  await view(edge, first.path, {
    'cmcd-request': `nor="${encodeURIComponent(rig.origin.url + foreign.path)}"`,
  });
  await view(edge, first.path, { 'cmcd-request': 'nor="..%2Fcmcd%2F1.ts"' });
  await view(edge, `${first.path}?CMCD=${encodeURIComponent(`nor="big",nrr="${MIB}-${MIB + 9}"`)}`);
  await view(edge, first.path, { 'cmcd-request': `nor=("2.ts" "big";r="${2 * MIB}-${2 * MIB + 9}"),v=2` });
  await asked(second, third);
  await until('both ranges are asked for', () => big.requests.length === 2);
  expect([ranges(big), counts([foreign])]).toEqual([[1, 2], [0]]);
  await idle();
});

it('fetches the first links of a page, then what they embed, and no further', async () => {
  const [image, style, deeper, late, out] = ['i.png', 's.css', 'deeper', 'late', 'out'].map((name) =>
    text(`/site/sub/${name}`, name),
  );
  const one = page('/site/sub/one', '<IMG SRC=i.png><a href="deeper">');
  const two = page('/site/sub/two', '<link rel="stylesheet" href="/site/sub/s.css"><img src="i.png">');
  const index = page(
    '/site/',
    `<base href="sub/"><a href="${rig.origin.url}${out.path}"></a><a rel="nofollow" href="out"></a><!-- <a href="out"> -->
    <a href="/_colorcdn/health"></a><a href="one?a=1&amp;b=2#top"></a><a href="one?a=1&b=2"></a>
    <a href="https://${HOST}/site/sub/two"></a><a href="late"></a>`,
  );
  await view(edge, index.path);
  await asked(image, style);
  expect(counts([index, one, two, image, style, deeper, late, out])).toEqual([1, 1, 1, 1, 1, 0, 0, 0]);
  expect((await view(edge, '/site/sub/one?a=1&b=2')).cacheStatus[0].hit).toBe(true);
});

it.skipIf(!existsSync(DATA))('passes every public playlist untouched, also with a BOM and CRLF', async () => {
  const paths = ['hls', 'dash'].flatMap((kind) =>
    readdirSync(join(DATA, kind), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => join(parentPath, name)),
  );
  for (const [at, path] of paths.entries()) {
    const plain = readFileSync(path);
    const marked = Buffer.from(
      `\uFEFF${String(plain)
        .replace(/^\uFEFF/, '')
        .replace(/\r?\n/g, '\r\n')}`,
    );
    const replies = [plain, marked].map(async (body, form) => {
      const served = text(`/data/${at}/${form}.${path.includes('/hls/') ? 'm3u8' : 'mpd'}`, body);
      expect((await view(rig.edges[0], served.path)).body.equals(body), path).toBe(true);
    });
    await Promise.all(replies);
  }
  const segments = segmentsIn('/after/', 2);
  await view(rig.edges[0], hls('/after/index.m3u8', names(2)).path);
  await view(rig.edges[0], segments[0].path);
  await asked(segments[1]);
  const unreadable = await rig.edges[0].metric('prefetches_total{result="unreadable"');
  expect(unreadable).toBeGreaterThan(0);
  expect(unreadable).toBeLessThan(paths.length / 2);
});

it('goes on in mid-film after a restart, and keeps for the viewer what eviction would not', async () => {
  const size = 400_000;
  const segments = names(6).map((name) => rig.origin.add(`/long/${name}`, file(bytesOf(name, size))));
  await view(edge, hls('/long/index.m3u8', names(6)).path);
  await prefetching(1, () => view(edge, segments[4].path));
  await edge.stop();
  edge.options.capacity = 1.5 * size;
  await edge.start();
  await until('the edge serves', async () => (await view(edge, '/film/5.ts')).status === 200);

  await prefetching(2, () => view(edge, segments[0].path));
  expect(await edge.metric('stored_bytes')).toBeLessThanOrEqual(1.5 * size);
  for (const at of [1, 2]) {
    const reply = await view(edge, segments[at].path);
    expect([routeOf(reply), reply.body.equals(bytesOf(`${at}.ts`, size))]).toEqual([['b'], true]);
  }
  expect(counts(segments).slice(0, 3)).toEqual([1, 1, 1]);
});

it('stays within the scope of a signed URL', async () => {
  const config = await rig.admin.get('/v1/config');
  const signing = { keys: [{ id: 'k', secret: SECRET }] };
  config.services.push({ ...config.services[0], id: 'signed', hosts: [SIGNED.host], signing });
  await rig.admin.call('PUT', '/v1/config', config);
  const claims = { service: 'signed', keyId: 'k', expires: 2 ** 32, scope: '/paid/' };
  const start = TOKEN_PREFIX + makeToken(claims, SECRET);
  const [inside, outside] = [segmentsIn('/paid/', 2), segmentsIn('/other/', 2)];
  const { path } = hls('/paid/index.m3u8', ['0.ts', '../other/0.ts', '1.ts']);
  await until('the service is there', async () => (await view(edge, start + path, SIGNED)).status === 200);
  await view(edge, start + inside[0].path, { ...SIGNED, 'cmcd-request': 'nor="..%2Fother%2F1.ts"' });
  await asked(inside[1]);
  expect(inside[1].requests[0].url).toBe('/paid/1.ts');
  expect(counts(outside)).toEqual([0, 0]);
});

it('fetches nothing ahead while the edge is busy', async () => {
  await edge.stop();
  edge.options.maxBandwidth = 1;
  await edge.start();
  await until(
    'the edge is busy',
    async () => (await view(edge, '/film/5.ts')) && (await edge.metric('load')) > 1,
  );
  const [first, second] = segmentsIn('/busy/', 2);
  await prefetching(2, () => view(edge, first.path, { 'cmcd-request': 'nor="1.ts"' }));
  expect(await edge.metric('prefetches_total{result="dropped"')).toBeGreaterThanOrEqual(2);
  expect(counts([first, second])).toEqual([1, 0]);
});

it('writes off what nobody asks for, and lets go of it', async () => {
  const slices = [0, 1].map((index) => ({ index, length: 10 + index }));
  const object = { head: { service: 'vod' }, pins: 0, slice: (index) => slices[index] };
  const ledger = new UsageTracker({ pin: () => object.pins++, unpin: () => object.pins-- });
  await ledger.track(object, Promise.resolve(slices));
  ledger.noteSent(object, [{ start: 0, end: 1 }]);
  ledger.expire(performance.now());
  expect(object.pins).toBe(1);
  ledger.expire(performance.now() + 121_000);
  expect([object.pins, ledger.bytes.get('vod')]).toEqual([0, { fetched: 21, used: 10, wasted: 11 }]);
});

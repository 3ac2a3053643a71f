import { randomBytes } from 'node:crypto';
import { request } from 'node:http';
import sharp from 'sharp';
import { afterEach, beforeAll, expect, it, vi } from 'vitest';
import { TaskQueue } from '../../packages/edge/src/concurrency/task-queue.ts';
import { HOST } from '../kit/cluster.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { routeOf, view } from '../kit/viewer.ts';

const SMALL_CAPACITY = 400_000;
const plain = (width: number, height: number, background = 'red') =>
  sharp({ create: { width, height, channels: 3, background } });
const noise = (width: number, height: number) =>
  sharp(randomBytes(3 * width * height), { raw: { width, height, channels: 3 } });
const [red, blue] = await Promise.all(
  ['red', 'blue'].map((color) => plain(400, 200, color).jpeg().toBuffer()),
);

let rig: Rig;
/** Next to the origin, and small. */
let near: Rig['edges'][0];
let edge: Rig['edges'][0];

beforeAll(async () => {
  rig = await startRig({
    sites: ['a', 'b'],
    service: { images: { widths: [320, 80, 160] }, layers: { allocation: 'mixed' } },
    edge: (id) => (id === 'a' ? { capacity: SMALL_CAPACITY } : {}),
  });
  [near, edge] = rig.edges;
});
afterEach(() => vi.useRealTimers());

const shapeOf = async ({ body }) => {
  const { format, width, height } = await sharp(body).metadata();
  return `${format} ${width}x${height}`;
};
const colorOf = async ({ body }) => ((await sharp(body).raw().toBuffer())[0] > 128 ? 'red' : 'blue');
const kindOf = ({ cacheStatus }) => cacheStatus.at(-1).variant ?? cacheStatus.at(-1).fwd;
const passTime = (ms: number) =>
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + ms, shouldAdvanceTime: true });

it.each(['jpeg', 'png', 'webp'] as const)('makes %s variants from one fetch', async (format) => {
  const original = await plain(400, 200).toFormat(format).toBuffer();
  const { path, requests } = rig.origin.add(`Poster.${format.toUpperCase()}`, file(original));
  const replies = [];
  for (const width of [160, 160, 80, 320]) replies.push(await view(edge, `${path}?v=1&w=${width}`));
  expect(replies.map(kindOf)).toEqual(['uri-miss', 'exact', 'useful', 'useful']);
  expect(routeOf(replies[0])[0]).toBe('b');
  const shapes = ['160x80', '160x80', '80x40', '320x160'].map((size) => `${format} ${size}`);
  expect(await Promise.all(replies.map(shapeOf))).toEqual(shapes);
  expect(replies[1].headers['content-type']).toBe(`image/${format}`);
  expect((await view(edge, `${path}?v=1`)).body.equals(original)).toBe(true);
  expect(requests.map(({ url }) => url)).toEqual([`${path}?v=1`]);
});

it('starts from the narrowest variant that is wide enough', async () => {
  const original = await noise(400, 200).png().toBuffer();
  const { path } = rig.origin.add('poster.png', file(original));
  await view(edge, `${path}?w=320`);
  const middle = await view(edge, `${path}?w=160`);
  const pixels = (image) => image.raw().toBuffer();
  const made = await pixels(sharp((await view(edge, `${path}?w=80`)).body));
  expect(made.equals(await pixels(sharp(middle.body).resize(80)))).toBe(true);
  expect(made.equals(await pixels(sharp(original).resize(80)))).toBe(false);
});

it('turns a photo upright, and never scales it up', async () => {
  const original = await plain(400, 200).withMetadata({ orientation: 6 }).jpeg().toBuffer();
  const { path } = rig.origin.add('phone.jpg', file(original));
  expect((await view(edge, `${path}?w=320`)).body.equals(original)).toBe(true);
  expect(await shapeOf(await view(edge, `${path}?w=160`))).toBe('jpeg 160x320');
});

it('refuses other widths, and leaves w alone on what is not an image', async () => {
  const { path, requests } = rig.origin.add('poster.jpg', file(red));
  for (const query of ['w=161', 'w=', 'w', 'w=0160', 'w=80&w=160', 'w=-80']) {
    const { status, body } = await view(edge, `${path}?${query}`);
    expect([status, String(body).split('\n')[0]]).toEqual([
      400,
      'w must be given once, as one of 320, 80, 160',
    ]);
  }
  expect(requests).toHaveLength(0);
  const page = rig.origin.add('search', file(Buffer.from('found')));
  expect(String((await view(edge, `${page.path}?w=word`)).body)).toBe('found');
  expect(page.requests[0].url).toBe(`${page.path}?w=word`);
});

it('sends on what it may not or cannot resize', async () => {
  const gif = await plain(400, 200).gif().toBuffer();
  for (const [body, fields] of [[gif], [red, { 'cache-control': 'max-age=60, no-transform' }]] as const) {
    const { path } = rig.origin.add('poster.jpg', file(body, fields));
    expect((await view(edge, `${path}?w=80`)).body.equals(body)).toBe(true);
  }
  expect((await view(edge, '/absent.jpg?w=80')).status).toBe(404);
});

it('answers ranges and conditions from the variant, also on a miss', async () => {
  const { path } = rig.origin.add('poster.jpg', file(red));
  const part = await view(edge, `${path}?w=80`, { range: 'bytes=10-19', 'if-none-match': '"1"' });
  const { body, headers } = await view(edge, `${path}?w=80`);
  expect([part.status, part.body]).toEqual([206, body.subarray(10, 20)]);
  expect((await view(edge, `${path}?w=80`, { 'if-none-match': headers.etag })).status).toBe(304);
  expect((await view(edge, `${path}?w=160`, { 'if-none-match': headers.etag })).status).toBe(200);
});

it('shares one conversion, while a stalled or bad image holds up no other', async () => {
  const { opened, open } = barrier();
  const slow = rig.origin.add('slow.jpg', heldFile(red, 100, opened));
  const before = await edge.metric('image_conversions_total');
  const crowd = Promise.all(Array.from({ length: 10 }, () => view(edge, `${slow.path}?w=160`)));

  const huge = Buffer.from(red);
  huge.writeUInt32BE(0x2000_2000, huge.indexOf('ffc0', 'hex') + 5);
  const bad = {
    'the image is damaged': (await noise(400, 200).jpeg().toBuffer()).subarray(0, 9000),
    'the image has 8192 by 8192 pixels': huge,
    'the image is longer than': Buffer.alloc(21 * 2 ** 20),
  };
  for (const [message, body] of Object.entries(bad)) {
    const reply = await view(edge, `${rig.origin.add('bad.jpg', file(body)).path}?w=80`);
    expect([reply.status, String(reply.body)]).toEqual([502, expect.stringContaining(message)]);
  }
  expect(await shapeOf(await view(edge, `${rig.origin.add('good.jpg', file(red)).path}?w=80`))).toBe(
    'jpeg 80x40',
  );

  open();
  expect(new Set(await Promise.all((await crowd).map(shapeOf)))).toEqual(new Set(['jpeg 160x80']));
  expect(await edge.metric('image_conversions_total')).toBe(before + 2);
  expect(slow.requests).toHaveLength(1);
});

it("keeps each viewer's own image from the others", async () => {
  for (const fields of [{ 'cache-control': 'private' }, { vary: 'cookie' }]) {
    const { path } = rig.origin.add('me.jpg', (asked, response, turn) =>
      file(asked.headers.cookie === 'red' ? red : blue, fields)(asked, response, turn),
    );
    const ask = (cookie) => view(edge, `${path}?w=80`, { cookie });
    const replies = [...(await Promise.all(['red', 'blue'].map(ask))), await ask('red'), await ask('blue')];
    expect(await Promise.all(replies.map(colorOf))).toEqual(['red', 'blue', 'red', 'blue']);
    expect(await shapeOf(replies[3])).toBe('jpeg 80x40');
  }
});

it('drops variants with their original: by path, tag or a PUT', async () => {
  const scopes = [(path) => ({ path: `${path}?v=1` }), () => ({ tag: 'art' })];
  const posters = [...scopes, 'PUT'].map((_, at) =>
    rig.origin.add('poster.jpg', file(red, at === 1 ? { 'surrogate-key': 'art' } : {})),
  );
  const colors = () => Promise.all(posters.map(({ path }) => view(edge, `${path}?v=1&w=80`).then(colorOf)));
  await colors();
  for (const poster of posters) poster.script = file(blue, { etag: '"2"' });
  expect(await colors()).toEqual(['red', 'red', 'red']);
  await Promise.all([
    ...scopes.map((scope, at) =>
      rig.admin.runJob('/v1/purges', { service: 'vod', ...scope(posters[at].path) }),
    ),
    new Promise((resolve) =>
      request(`${edge.url}${posters[2].path}?v=1`, { method: 'PUT', headers: { host: HOST } }, resolve).end(),
    ),
  ]);
  expect(await colors()).toEqual(['blue', 'blue', 'blue']);
});

it("prewarms a variant's original", async () => {
  const { path, requests } = rig.origin.add('poster.jpg', file(red));
  await rig.admin.runJob('/v1/prewarms', { service: 'vod', urls: [`${path}?w=80`] });
  expect(requests.map(({ url }) => url)).toEqual([path]);
});

it.each([['"1"'], [undefined]])(
  'renews and replaces variants with an original whose ETag is %s',
  async (etag) => {
    const poster = rig.origin.add('poster.jpg', file(red, { etag, 'cache-control': 'max-age=60', date: '' }));
    const ask = (width) => view(edge, `${poster.path}?w=${width}`);
    await Promise.all([ask(160), ask(80)]);
    const before = await edge.metric('image_conversions_total');
    passTime(61_000);
    expect([await ask(160), await ask(80)].map(kindOf)).toEqual(['stale', 'exact']);
    expect(await edge.metric('image_conversions_total')).toBe(before);

    poster.script = file(blue, { etag: etag && '"2"', date: '' });
    passTime(61_000);
    await view(edge, poster.path);
    expect([await colorOf(await ask(80)), await colorOf(await ask(160))]).toEqual(['blue', 'blue']);
  },
);

it('lets REC evict originals that nobody wants before an older variant', async () => {
  const original = await noise(400, 200).jpeg({ quality: 95 }).toBuffer();
  const posters = Array.from({ length: 16 }, () => rig.origin.add('poster.jpg', file(original)));
  expect(posters.length * original.length).toBeGreaterThan(3 * SMALL_CAPACITY);
  for (const { path } of posters) await view(near, `${path}?w=80`);
  const again = await Promise.all(posters.map(({ path }) => view(near, `${path}?w=80`)));
  expect(new Set(again.map(kindOf))).toEqual(new Set(['exact']));
  expect(await near.metric('image_evictions_total')).toBeGreaterThan(8);
  expect(await near.metric('stored_bytes')).toBeLessThanOrEqual(SMALL_CAPACITY);

  posters[0].script = (_, response) => response.destroy();
  passTime(3601_000);
  const stale = await view(near, `${posters[0].path}?w=80`);
  expect([stale.cacheStatus.at(-1).detail, await shapeOf(stale)]).toEqual(['served-stale', 'jpeg 80x40']);
});

it('keeps no variant of an original that lacks layers, and ignores Save-Data', async () => {
  const original = await noise(400, 200).jpeg({ quality: 95, progressive: true }).toBuffer();
  const posters = Array.from({ length: 12 }, () => rig.origin.add('poster.jpg', file(original)));
  for (const { path } of posters) await view(near, path);
  const { path } = posters[6];
  posters[6].script = (_, response) => response.destroy();
  const lesser = await view(near, `${path}?w=160`);
  expect([await shapeOf(lesser), lesser.headers['cache-control']]).toEqual(['jpeg 160x80', 'no-store']);
  posters[6].script = file(original);
  const full = await view(near, `${path}?w=160`, { 'save-data': 'on' });
  expect(full.headers['cache-control']).toBe('max-age=3600');
  expect(full.body.equals(lesser.body)).toBe(false);
});

it('keeps variants through a restart', async () => {
  const { path, requests } = rig.origin.add('poster.jpg', file(red));
  await view(edge, `${path}?w=160`);
  await edge.stop();
  await edge.start();
  await until('the edge serves', async () => (await view(edge, '/_colorcdn/health')).status === 200);
  expect([await view(edge, `${path}?w=160`), await view(edge, `${path}?w=80`)].map(kindOf)).toEqual([
    'exact',
    'useful',
  ]);
  expect(requests).toHaveLength(1);
});

it('turns away work that would wait too long, and loses no place by it', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const [gate, { opened, open }] = [new TaskQueue('images', { concurrency: 1, maxWaiting: 512 }), barrier()];
  const attempt = () => gate.run(async () => 'ran').catch(({ status }) => status);
  void gate.run(() => opened);
  const waiting = Array.from({ length: 512 }, attempt);
  expect(await attempt()).toBe(503);
  vi.advanceTimersByTime(10_000);
  expect(new Set(await Promise.all(waiting))).toEqual(new Set([503]));
  const late = attempt();
  open();
  expect([await late, await attempt()]).toEqual(['ran', 'ran']);
});

// Progressive JPEGs on real edges: a small one next to the origin, a roomy one behind it, and a small far one.
import { readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { errorOf, photo } from '../bench/kit/photos.js';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file, staticAnswer } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const JPEG = { 'content-type': 'image/jpeg' };
const SAVE_DATA = { 'save-data': 'on' };
const [image, other] = await Promise.all([photo('one', 320, 240), photo('two', 320, 240)]);
const CAPACITY = 6 * image.length;

let rig: Rig;
let [small, roomy, far] = [];

beforeAll(async () => {
  rig = await startRig({
    service: { layers: { allocation: 'dynamic' }, images: { widths: [64] }, originTimeout: '2s' },
    edge: (id) => (id === 'b' ? {} : { capacity: CAPACITY }),
  });
  // With one color, every miss heads for the origin.
  const config = await rig.admin.get('/v1/config');
  await rig.admin.call('PUT', '/v1/config', { ...config, coloring: { ...config.coloring, colors: 1 } });
  await rig.admin.recolor();
  [small, roomy, far] = rig.edges;
});

const add = (body, fields?) => rig.origin.add('poster.jpg', file(body, { ...JPEG, ...fields }));
const detailOf = ({ cacheStatus }) => cacheStatus.at(-1).detail;
const refuse = (request) => request.socket.destroy();

/** An image of which a small edge has only the lower layers left. */
async function thinned(fields?, edge = small) {
  const resource = add(image, fields);
  await view(edge, resource.path);
  for (let count = 0; count < 6; count++) await view(edge, add(other).path);
  return resource;
}

async function expectDegraded(reply, original = image) {
  expect([reply.status, detailOf(reply)]).toEqual([200, 'degraded']);
  expect(reply.body.length).toBeLessThan(original.length);
  expect(await errorOf(reply.body, original)).toBeLessThan(25);
  expect(reply.headers['cache-control']).toBe('no-store');
  for (const name of ['etag', 'last-modified', 'expires', 'accept-ranges', 'cdn-cache-control'])
    expect(reply.headers).not.toHaveProperty(name);
}

describe('a full request', () => {
  it('is a hit while all layers are there, also for ranges and conditions', async () => {
    const { path, requests } = add(image);
    await view(small, path);
    const [whole, part] = [await view(small, path), await view(small, path, { range: 'bytes=100-9999' })];
    expect([whole.body, part.body]).toEqual([image, image.subarray(100, 10_000)]);
    expect([whole.cacheStatus[0].hit, whole.headers.etag]).toEqual([true, '"1"']);
    expect((await view(small, path, { 'if-none-match': '"1"', ...SAVE_DATA })).status).toBe(304);
    expect(requests).toHaveLength(1);
  });

  it.each([
    ['an ETag', {}, '"1"'],
    ['a date', { etag: undefined, 'last-modified': new Date(0).toUTCString() }, new Date(0).toUTCString()],
  ])('fetches only the missing layers under %s, once for all who wait', async (_, fields, validator) => {
    const { path, requests } = await thinned(fields);
    const counts = () =>
      Promise.all(['origin_bytes_total', 'layer_reused'].map((name) => small.metric(name)));
    const before = await counts();
    for (const { body } of await Promise.all([1, 2, 3].map(() => view(small, path))))
      expect(body).toEqual(image);
    expect(requests.map(({ headers }) => headers['if-range'])).toEqual([undefined, validator]);
    const held = Number(/^bytes=(\d+)-$/.exec(requests[1].headers.range)[1]);
    expect(await counts()).toEqual([before[0] + image.length - held, before[1] + held]);
  });

  it('gets the missing layers from a peer that has them', async () => {
    const { path, requests } = await thinned({}, far);
    const { body, cacheStatus } = await view(far, path);
    expect(body).toEqual(image);
    expect(cacheStatus).toMatchObject([{ node: 'b', hit: true }, { fwd: 'partial' }]);
    expect(await far.metric('layer_reused')).toBeGreaterThan(0);
    expect(requests).toHaveLength(1);
  });

  it('revalidates an image with all its layers like any other', async () => {
    const { path, requests } = add(image, { 'cache-control': 'no-cache' });
    for (const _ of [1, 2]) expect((await view(small, path)).body).toEqual(image);
    expect(requests.map(({ headers }) => headers['if-none-match'])).toEqual([undefined, '"1"']);
  });

  it('for a variant takes the stored layers too', async () => {
    const [thin, full] = [await thinned(), add(image)];
    await view(small, full.path);
    for (const { path } of [full, thin]) {
      const { body } = await view(small, `${path}?w=64`);
      expect((await sharp(body).metadata()).width).toBe(64);
    }
    expect([full.requests.length, thin.requests.length, thin.requests[1].headers['if-range']]).toEqual([
      1,
      2,
      '"1"',
    ]);
  });

  const whole = (body, fields) => (_, response) => {
    const { headers } = staticAnswer({ headers: {} }, body, { ...JPEG, ...fields });
    response.writeHead(200, headers).end(body);
  };
  /** The clock ticks while the answer is on its way, which makes it look a second old. */
  const acrossATick = async (request, response) => {
    const date = new Date();
    await sleep(1010 - date.getMilliseconds());
    file(image, { ...JPEG, date: date.toUTCString() })(request, response);
  };
  it.each([
    ['has replaced the file', {}, whole(other, { etag: '"2"' }), other],
    ['has replaced it and ignores If-Range', {}, file(other, { ...JPEG, etag: '"2"' }), other],
    ['has replaced it with a tiny one', {}, file(Buffer.from('gone'), { etag: '"2"' }), Buffer.from('gone')],
    ['ignores Range', {}, whole(image, {}), image],
    ['has no validator', { etag: undefined }, file(other, { ...JPEG, etag: undefined }), other],
    ['has a weak one', { etag: 'W/"1"' }, file(other, { ...JPEG, etag: 'W/"1"' }), other],
    ['wants each use revalidated', { 'cache-control': 'no-cache' }, file(image, JPEG), image],
    ['drops no-cache as the second turns', { 'cache-control': 'no-cache' }, acrossATick, image],
  ])('is the original when the origin %s', async (_, fields, script, expected) => {
    const resource = Object.assign(await thinned(fields), { script });
    expect((await view(small, resource.path)).body).toEqual(expected);
    const again = await view(small, resource.path);
    expect([again.body, again.cacheStatus[0].hit]).toEqual([expected, true]);
  });

  it('works with layers that are longer than a slice', async () => {
    const raw = { width: 1400, height: 1000, channels: 3 };
    const options = { quality: 100, progressive: true, chromaSubsampling: '4:4:4' };
    const large = await sharp(bytesOf('noise', 4_200_000), { raw }).jpeg(options).toBuffer();
    const { path, requests } = add(large);
    for (const _ of [1, 2]) expect((await view(roomy, path)).body.equals(large)).toBe(true);
    const saved = await view(roomy, path, SAVE_DATA);
    expect(saved.body.length).toBeLessThanOrEqual(large.length / 2);
    expect(await errorOf(saved.body, large)).toBeGreaterThan(0);
    expect(requests).toHaveLength(1);
  });
});

describe('with the origin cut off', () => {
  it.each([
    ['drops connections', refuse],
    ['answers 503', (_, response) => response.writeHead(503, { 'cache-control': 'max-age=60' }).end()],
    [
      'breaks off its body',
      (request, response) => {
        const { status, headers } = staticAnswer(request, image, JPEG);
        response.writeHead(status, headers).write('', () => refuse(request));
      },
    ],
  ])('viewers get lower layers while it %s, and then the original', async (_, script) => {
    const resource = await thinned({
      expires: new Date(2e12).toUTCString(),
      'cdn-cache-control': 'max-age=99',
    });
    resource.script = script;
    await expectDegraded(await view(small, resource.path));
    await expectDegraded(await view(roomy, resource.path));
    resource.script = file(image, JPEG);
    expect((await view(roomy, resource.path)).body).toEqual(image);
  });

  it('a silent origin is waited for in full only once', async () => {
    const resource = Object.assign(await thinned(), { script: () => {} });
    await expectDegraded(await view(small, resource.path));
    await expectDegraded(await view(small, resource.path));
    expect(resource.requests.map(({ socket }) => socket.destroyed).slice(1)).toEqual([true, false]);
  });

  it('a range, a purged image and one that must be revalidated get the failure', async () => {
    const strict = Object.assign(await thinned({ 'cache-control': 'no-cache' }), { script: refuse });
    expect((await view(small, strict.path)).status).toBe(502);
    const { path } = Object.assign(await thinned({ 'surrogate-key': 'film' }), { script: refuse });
    expect((await view(small, path, { range: 'bytes=5-' })).status).toBe(502);
    await expectDegraded(await view(small, path));
    await rig.admin.runJob('/v1/purges', { service: 'vod', tag: 'film' });
    expect((await view(small, path, SAVE_DATA)).status).toBe(502);
  });
});

describe('Save-Data', () => {
  it('gets at most half the bytes on a miss and on a hit, and spoils no cache on the way', async () => {
    const { path, requests } = add(image);
    const [missed, hit] = [
      await view(roomy, path, SAVE_DATA),
      await view(roomy, path, { 'save-data': 'On' }),
    ];
    for (const reply of [missed, hit]) await expectDegraded(reply);
    expect(hit.body).toEqual(missed.body);
    expect(hit.body.length).toBeLessThanOrEqual(image.length / 2 + 2);
    for (const edge of rig.edges)
      expect((await view(edge, path, { 'save-data': 'off' })).body).toEqual(image);
    expect(requests).toHaveLength(1);
  });

  it.each([
    ['a baseline JPEG', () => photo('one', 320, 240, { progressive: false }), {}],
    ['a cut-off JPEG', () => image.subarray(0, -100), {}],
    ['a JPEG with no-transform', () => image, { 'cache-control': 'max-age=60, no-transform' }],
  ])('leaves %s whole', async (_, make, fields) => {
    const body = await make();
    const { path, requests } = add(body, fields);
    for (const _ of [1, 2]) {
      const reply = await view(small, path, SAVE_DATA);
      expect([reply.body, reply.headers.etag]).toEqual([body, '"1"']);
    }
    expect(requests).toHaveLength(1);
  });
});

it('layers outlive a restart within the capacity, and a damaged one is fetched again', async () => {
  const [thin, full] = [await thinned(), add(image)];
  await view(small, full.path);
  await small.stop();
  const folder = join(small.options.dataDir, 'slices-1');
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.includes('.'));
  const field = (name, at) => Number.parseInt(name.split('.')[at], 36);
  expect(files.reduce((sum, name) => sum + field(name, 4), 0)).toBeLessThanOrEqual(CAPACITY);
  const newest = files.sort((a, b) => field(b, 1) - field(a, 1) || field(a, 3) - field(b, 3));
  truncateSync(join(folder, newest[2]), 10);
  await small.start();
  await until('the edge serves', async () => (await view(small, '/_colorcdn/health')).status === 200);
  thin.script = refuse;
  await expectDegraded(await view(small, thin.path));
  expect((await view(small, full.path)).body).toEqual(image);
  expect(full.requests[1].headers.range).toBe(`bytes=${field(newest[0], 4) + field(newest[1], 4)}-`);
});

import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { chooseCoding } from '../../packages/edge/src/features/compression/codings.ts';
import { HOST } from '../kit/cluster.ts';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { view } from '../kit/viewer.ts';

const GZIP = { 'accept-encoding': 'gzip' };
const ROUTED = `/_colorcdn/host/${HOST}`;

function playlist(folder: string, end = '#EXT-X-ENDLIST\n'): Buffer {
  const segments = Array.from(
    { length: 2000 },
    (_, index) => `#EXTINF:1.000,\n${folder}/segment-${index}.ts\n`,
  );
  return Buffer.from(`#EXTM3U\n#EXT-X-TARGETDURATION:1\n${segments.join('')}${end}`);
}

let rig: Rig;

beforeAll(async () => {
  rig = await startRig();
});

it.each([
  ['gzip, deflate, br', 'br'],
  ['br;q=0.5, GZIP', 'gzip'],
  ['x-gzip', 'gzip'],
  ['*', 'gzip'],
  ['gzip;q=0, *', 'br'],
  ['gzip ; q=0.000', undefined],
  ['gzip;q=0.5, identity', undefined],
  ['gzip;q=much', undefined],
  ['zstd', undefined],
])('answers Accept-Encoding "%s" with %s', (accepted, coding) => {
  expect(chooseCoding(accepted)).toBe(coding);
});

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers = {}) => view(rig.edges[at], path, headers);
  const compressions = () => rig.edges[at].metric('compressions_total{result="compressed"');

  it('compresses a playlist once for a crowd, and leaves it plain for others', async () => {
    const text = playlist('crowd');
    const { path, requests } = rig.origin.add('index.m3u8', file(text));
    const before = await compressions();
    const crowd = await Promise.all(Array.from({ length: 20 }, () => get(path, GZIP)));
    for (const { headers, body } of [...crowd, await get(path, GZIP)]) {
      expect(headers).toMatchObject({ 'content-encoding': 'gzip', vary: 'Accept-Encoding', etag: 'W/"1"' });
      expect(Number(headers['content-length'])).toBeLessThan(text.length / 5);
      expect(gunzipSync(body).equals(text)).toBe(true);
    }
    expect([(await compressions()) - before, requests.length]).toEqual([1, 1]);
    expect(brotliDecompressSync((await get(path, { 'accept-encoding': 'br' })).body).equals(text)).toBe(true);
    const plain = await get(path);
    expect(plain.headers).toMatchObject({ vary: 'Accept-Encoding', etag: '"1"' });
    expect(plain.body.equals(text)).toBe(true);
  });

  it('answers conditions, ranges and HEAD in step', async () => {
    const text = playlist('conditions');
    const { path } = rig.origin.add('index.m3u8', file(text));
    expect(await get(path, { ...GZIP, 'if-none-match': 'W/"1"' })).toMatchObject({
      status: 304,
      headers: { etag: 'W/"1"', vary: 'Accept-Encoding' },
    });
    const part = await get(path, { ...GZIP, range: 'bytes=100-4999' });
    expect([part.status, part.headers['content-encoding']]).toEqual([206, undefined]);
    expect(part.body).toEqual(text.subarray(100, 5000));
    const resumed = await get(path, { ...GZIP, range: 'bytes=100-', 'if-range': 'W/"1"' });
    expect(gunzipSync(resumed.body).equals(text)).toBe(true);
    const { headers } = await fetch(rig.edges[at].url + ROUTED + path, { method: 'HEAD', headers: GZIP });
    expect([headers.get('content-encoding'), headers.get('content-length')]).toEqual(['gzip', null]);
  });

  it('follows a live playlist that changes under one ETag', async () => {
    const resource = rig.origin.add('live.m3u8', file(playlist('first', '')));
    const current = async () => String(gunzipSync((await get(resource.path, GZIP)).body));
    expect(await current()).toContain('first/');
    resource.script = file(playlist('later', ''));
    await expect.poll(async () => (await current()).includes('later/'), { timeout: 8000 }).toBe(true);
  });

  it('compresses a playlist that is edited for the viewer', async () => {
    const { path } = rig.origin.add('index.m3u8', file(playlist('/routed')));
    expect(gunzipSync((await get(ROUTED + path, GZIP)).body).equals(playlist(`${ROUTED}/routed`))).toBe(true);
  });

  it.each([
    ['an MPD', 'index.mpd', {}, {}, 'gzip'],
    ['WebVTT', 'en.vtt', {}, {}, 'gzip'],
    ['a playlist known by its type', 'play', { 'content-type': 'application/x-mpegURL' }, {}, 'gzip'],
    ['a shared playlist for a viewer with a cookie', 'a.m3u8', {}, { cookie: 'id=1' }, 'gzip'],
    ['a playlist that is not stored', 'a.m3u8', { 'cache-control': 'no-store' }, {}, 'gzip'],
    ['a personal playlist', 'a.m3u8', { 'cache-control': 'private' }, { cookie: 'id=1' }, undefined],
    ['no-transform', 'a.m3u8', { 'cache-control': 'max-age=60, No-Transform' }, {}, undefined],
    ['a segment', 'a.ts', {}, {}, undefined],
    ['video known by its type', 'watch', { 'content-type': 'video/mp4' }, {}, undefined],
  ])('chooses the coding of %s', async (_, name, fields, headers, coding) => {
    const { path } = rig.origin.add(name, file(playlist('kinds'), fields));
    expect((await get(path, { ...GZIP, ...headers })).headers['content-encoding']).toBe(coding);
  });
});

it.runIf(process.platform === 'linux')('leaves media to sendfile, also behind the router', async () => {
  const [edge, bytes] = [rig.edges[0], bytesOf('segment', 300_000)];
  const { path } = rig.origin.add('segment', file(bytes, { 'content-type': 'video/mp2t' }));
  await expect
    .poll(async () => {
      const before = await edge.metric('sendfile_bytes_total');
      expect((await view(edge, ROUTED + path, GZIP)).body.equals(bytes)).toBe(true);
      return (await edge.metric('sendfile_bytes_total')) - before;
    })
    .toBeGreaterThan(0);
});

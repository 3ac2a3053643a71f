import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { makeToken, TOKEN_PREFIX } from '@colorcdn/runtime';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { FilledTemplate, HOLE_MARK, holeFor, toTemplate } from '../../packages/edge/dist/media/template.js';
import { HOST } from '../kit/cluster.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { ask, open, view } from '../kit/viewer.ts';

const SECRET = 'a-secret-for-long-playlists';
const EXPIRES = Math.floor(Date.now() / 1000) + 3600;
const ROUTED = `/_colorcdn/host/${HOST}`;
const DECODERS = { gzip: gunzipSync, br: brotliDecompressSync };

const tokenOf = (viewer: number) =>
  TOKEN_PREFIX + makeToken({ service: 'vod', keyId: 'k', expires: EXPIRES + viewer, scope: '/' }, SECRET);
const lines = (count: number, lineOf: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => lineOf(at)).join('');
const hls = (prefix: string, count = 15_000) =>
  `#EXTM3U\n${lines(count, (at) => `#EXTINF:2,é\n${prefix}/film/${at}.ts\n`)}#EXT-X-ENDLIST\n`;
const dash = (prefix: string) =>
  `<MPD><Period><SegmentList>${lines(15_000, (at) => `<SegmentURL media="${prefix}/film/${at}.m4s"/>`)}</SegmentList></Period></MPD>`;
const textOf = ({ headers, body }) => String(DECODERS[headers['content-encoding']]?.(body) ?? body);

let rig: Rig;
const get = (path: string, headers = {}) => view(rig.edges[0], path, headers);

beforeAll(async () => {
  rig = await startRig({
    sites: ['a'],
    service: { signing: { keys: [{ id: 'k', secret: SECRET }] }, rules: [{ query: { keep: [] } }] },
    edge: { memory: 32 * 2 ** 20 },
  });
});

it('fills a template alike in pieces of any size', () => {
  const part = fc.oneof(fc.string(), fc.constantFrom(holeFor('token'), holeFor('query')));
  const property = fc.property(
    fc.array(part),
    fc.string(),
    fc.string(),
    fc.integer({ min: 1, max: 40 }),
    (parts, token, query, size) => {
      const body = new FilledTemplate(toTemplate({ text: parts.join(''), query: '', notes: [] }, HOLE_MARK), {
        token,
        query,
      });
      let text = '';
      while (!body.isDone) text += body.read(size);
      const values = new Map([
        [holeFor('token'), token],
        [holeFor('query'), query],
      ]);
      expect(text).toBe(parts.map((each) => values.get(each) ?? each).join(''));
      expect(body.length).toBe(text.length);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

describe.each([
  ['a.m3u8', hls],
  ['a.mpd', dash],
])('a long %s', (name, textWith) => {
  it('gives each of a crowd its own token, cold and warm, plain and compressed', async () => {
    const { path, requests } = rig.origin.add(name, file(Buffer.from(textWith(''))));
    async function watch(viewer: number) {
      const prefix = (viewer % 3 ? '' : ROUTED) + tokenOf(viewer);
      const reply = await get(
        prefix + path,
        viewer % 2 ? { 'accept-encoding': 'br, gzip' } : { range: 'bytes=9-' },
      );
      expect([reply.status, reply.headers['content-encoding']]).toEqual([
        200,
        viewer % 2 ? 'gzip' : undefined,
      ]);
      expect(textOf(reply) === textWith(prefix)).toBe(true);
      if (viewer % 2 === 0) expect(Number(reply.headers['content-length'])).toBe(reply.body.length);
    }
    for (const first of [0, 6]) await Promise.all([0, 1, 2, 3, 4, 5].map((at) => watch(first + at)));
    expect(requests).toHaveLength(1);
  });
});

it.each([
  [100, 'br'],
  [10_000, 'gzip'],
])('answers HEAD and conditions on %i segments in step with a GET, in %s', async (count, coding) => {
  const target = tokenOf(0) + rig.origin.add('a.m3u8', file(Buffer.from(hls('', count)))).path;
  const accepts = { 'accept-encoding': 'gzip, br' };
  const whole = await get(target, accepts);
  expect(textOf(whole) === hls(tokenOf(0), count)).toBe(true);
  for (const { headers } of [whole, await ask(rig.edges[0], 'HEAD', target, accepts)])
    expect(headers).toMatchObject({ 'content-encoding': coding, etag: 'W/"1"', vary: 'Accept-Encoding' });
  expect(await get(target, { ...accepts, 'if-none-match': 'W/"1"' })).toMatchObject({
    status: 304,
    headers: { etag: 'W/"1"' },
  });
});

it("edits a playlist for each viewer's query where that decides a URL's host", async () => {
  const text = (url: string) => `#EXTM3U\n#EXT-X-DEFINE:QUERYPARAM="at"\n${url}/1.ts\n#EXT-X-ENDLIST\n`;
  const target = tokenOf(0) + rig.origin.add('a.m3u8', file(Buffer.from(text('//{$at}')))).path;
  expect(textOf(await get(`${target}?at=${HOST}`))).toBe(text(`//${HOST}${tokenOf(0)}`));
  expect(textOf(await get(`${target}?at=ads.test`))).toBe(text('//{$at}'));
});

it('edits answers that are not stored, each from its own bytes', async () => {
  let count = 0;
  const { path } = rig.origin.add('a.m3u8', (_, response) => {
    response.writeHead(200, { 'cache-control': 'private', etag: '"1"' }).end(hls('', ++count));
  });
  for (const at of [1, 2]) expect(textOf(await get(tokenOf(at) + path))).toBe(hls(tokenOf(at), at));
});

it('refuses long playlists while slow viewers hold their memory, and takes them again after', {
  timeout: 60_000,
}, async () => {
  const [first, second] = ['a', 'b'].map((title) => {
    const text = `#EXTM3U\n${lines(10_000, (at) => `#${title.repeat(900)}\n/${at}.ts\n`)}#EXT-X-ENDLIST\n`;
    return tokenOf(0) + rig.origin.add('a.m3u8', file(Buffer.from(text))).path;
  });
  const slow = await Promise.all(Array.from({ length: 20 }, () => open(rig.edges[0], first)));
  expect(slow.map(({ status }) => status)).toEqual(Array(20).fill(200));
  const refusal = await get(second);
  expect([refusal.status, String(refusal.body).split('\n')[0]]).toEqual([
    503,
    'the memory for edited playlists is in use',
  ]);
  const short = rig.origin.add('a.m3u8', file(Buffer.from(hls('', 3))));
  expect(textOf(await get(tokenOf(0) + short.path))).toBe(hls(tokenOf(0), 3));
  for (const { stream } of slow) stream.destroy();
  await expect.poll(async () => (await get(second)).status, { timeout: 20_000 }).toBe(200);
});

// Origins that send no Cache-Control, and whose files change under one name.
import { once } from 'node:events';
import { readdir, rm } from 'node:fs/promises';
import { request } from 'node:http';
import { join } from 'node:path';
import { afterEach, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { readHead, writeSlice } from '../../packages/edge/src/store/slice-file.ts';
import { HOST } from '../kit/cluster.ts';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { type ScriptedOrigin, staticAnswer } from '../kit/scripted-origin.ts';
import { view } from '../kit/viewer.ts';

const [MINUTE, HOUR, DAY] = [60_000, 3600_000, 86_400_000];
const LIVE = '#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\n1.ts\n';
const master = (name: string) => `#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n${name}.m3u8\n`;
const mpd = (type: string) => `<MPD type="${type}"><SegmentTemplate duration="6"/></MPD>`;
const dateIn = (ms: number) => new Date(Date.now() + ms).toUTCString();
const skip = (ms: number) => vi.setSystemTime(Date.now() + ms);
const [one, two] = [bytesOf('one', 900), bytesOf('two', 900)];

type Validators = (turn: number) => Record<string, string>;
const modified =
  (ago: number): Validators =>
  (turn) => ({ etag: `"${turn}"`, 'last-modified': dateIn(-ago) });
const onlyEtag: Validators = (turn) => ({ etag: `"${turn}"` });
const onlyDate = (ago: number) => () => ({ 'last-modified': dateIn(-ago) });
let rig: Rig;

/** A file that can be written again. `statuses` are those that the origin has sent. */
function fileAt(origin: ScriptedOrigin, name: string, content: Buffer | string, validators: Validators) {
  let [body, fields, writes] = [Buffer.from(content), validators(0), 0];
  const statuses: number[] = [];
  const resource = origin.add(name, (request, response) => {
    const all = { 'cache-control': undefined, etag: undefined, date: dateIn(0), ...fields };
    const { status, headers, bytes } = staticAnswer(request, body, all);
    const since = fields.etag ? undefined : request.headers['if-modified-since'];
    const isSame = since !== undefined && since === fields['last-modified'];
    statuses.push(isSame ? 304 : status);
    response.writeHead(isSame ? 304 : status, headers).end(bytes);
  });
  const write = (next: Buffer | string) => {
    [body, fields] = [Buffer.from(next), validators(++writes)];
  };
  return Object.assign(resource, { statuses, write });
}

beforeAll(async () => {
  rig = await startRig();
});
beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers?: Record<string, string>) => view(rig.edges[at], path, headers);
  const serve = (name: string, content: Buffer | string, validators = modified(0)) =>
    fileAt(rig.origin, name, content, validators);

  describe.each([
    ['both validators', modified(0)],
    ['a file ten minutes old', modified(10 * MINUTE)],
    ['only an ETag', onlyEtag],
    ['only Last-Modified', onlyDate(0)],
    ['a Last-Modified in the future', onlyDate(-DAY)],
    ['no validator', () => ({})],
  ])('with %s', (_, validators) => {
    it.each([
      ['a.m3u8', [LIVE, `${LIVE}#EXT-X-ENDLIST\n`, LIVE]],
      ['a.mpd', [mpd('dynamic'), mpd('static'), mpd('dynamic')]],
      ['master.m3u8', [master('a'), master('b')]],
      ['0.ts', [one, two]],
      ['init.mp4', [one, two]],
    ])('a change of %s shows within 8 s', async (name, contents) => {
      const file = serve(name, '', validators);
      for (const content of contents) {
        file.write(content);
        skip(7000);
        expect((await get(file.path)).body).toEqual(Buffer.from(content));
      }
    });
  });

  it.each([
    ['a.m3u8', `${LIVE}#EXT-X-ENDLIST\n`],
    ['init-0.m4s', one],
  ])("sees a change of last week's %s", async (name, content) => {
    const file = serve(name, content, modified(7 * DAY));
    await get(file.path);
    file.write(LIVE);
    skip(7000);
    expect(String((await get(file.path)).body)).toBe(LIVE);
  });

  it('sees a second write within the second that Last-Modified names', async () => {
    const file = serve('0.ts', one, onlyDate(0));
    await get(file.path);
    file.write(two);
    skip(7000);
    expect((await get(file.path)).body).toEqual(two);
  });

  it.each([
    ['30 days old', modified(30 * DAY), [200]],
    ['new', modified(0), [200, 304, 304]],
    ['known by its ETag', onlyEtag, [200, 304, 304]],
    ['known by its date', onlyDate(2000), [200, 304, 304]],
  ])('crowds fetch the body of a segment that is %s once', async (_, validators, statuses) => {
    const file = serve('0.ts', one, validators);
    for (let crowd = 0; crowd < 3; crowd++) {
      const replies = await Promise.all(Array.from({ length: 10 }, () => get(file.path)));
      for (const { body } of replies) expect(body).toEqual(one);
      skip(10 * MINUTE);
    }
    expect(file.statuses).toEqual(statuses);
  });

  it.each([
    ['only an ETag', onlyEtag],
    ['no validator', () => ({})],
  ])('comes to trust a segment with %s', async (_, validators) => {
    const file = serve('0.ts', one, validators);
    for (const wait of [0, 20 * HOUR, HOUR]) {
      skip(wait);
      await get(file.path);
    }
    expect(file.requests).toHaveLength(2);
  });

  it.each([700, 700_000])('reads a file that grows by %i bytes, by ranges and whole', async (step) => {
    const all = bytesOf('growing', 4 * step);
    const file = serve('all.ts', '');
    for (let start = 0; start < all.length; start += step) {
      file.write(all.subarray(0, start + step));
      const last = start === step ? '' : start + step - 1;
      const { status, body } = await get(file.path, { range: `bytes=${start}-${last}` });
      expect([status, body.equals(all.subarray(start, start + step))]).toEqual([206, true]);
    }
    expect((await get(file.path, { range: `bytes=${all.length}-` })).status).toBe(416);
    file.write(Buffer.concat([all, one]));
    skip(7000);
    expect((await get(file.path)).body.length).toBe(all.length + one.length);
  });

  it.each([
    [200, { 'content-length': 0 }],
    [200, { 'content-length': 0, 'cache-control': 'max-age=3600' }],
    [200, { 'transfer-encoding': 'chunked' }],
    [204, {}],
  ])('does not keep a segment that came as an empty %i with %o', async (status, fields) => {
    const validators = modified(30 * DAY);
    const file = serve('0.ts', one, validators);
    const { script } = file;
    file.script = (_, response) => response.writeHead(status, { ...validators(0), ...fields }).end();
    expect((await get(file.path)).body).toHaveLength(0);
    file.script = script;
    skip(1100);
    expect((await get(file.path)).body).toEqual(one);
  });

  it.each([
    ['hangs up', ({ socket }) => socket.destroy()],
    ['answers 503', (_, response) => response.writeHead(503).end()],
  ])('serves a stale segment while the origin %s', async (_, script) => {
    const file = serve('0.ts', one);
    await get(file.path);
    file.script = script;
    skip(3 * HOUR);
    expect((await get(file.path)).body).toEqual(one);
  });

  describe('Date', () => {
    const head = async (path: string) => {
      const [reply] = await once(
        request(rig.edges[at].url + path, { method: 'HEAD', headers: { host: HOST } }).end(),
        'response',
      );
      return reply.resume();
    };

    it.each([
      ['a.mpd', mpd('dynamic'), 2000],
      ['a.mpd', mpd('static'), HOUR],
      ['time.txt', 'now', HOUR],
    ])('of a cached %s is the present time (%#)', async (name, text, ms) => {
      const file = serve(name, text, () => ({ ...modified(30 * DAY)(0), 'content-type': 'text/plain' }));
      await view(rig.edges[0], file.path);
      skip(ms);
      const replies = [
        await head(file.path),
        await get(file.path),
        await get(file.path, { 'if-none-match': '"0"' }),
      ];
      for (const { headers } of replies)
        expect(headers).toMatchObject({ date: dateIn(0), age: `${ms / 1000}` });
      expect(file.requests).toHaveLength(1);
    });

    it('moves without changing the lifetime that Expires gave', async () => {
      const expires = dateIn(HOUR);
      const file = serve('a.mpd', mpd('static'), () => ({ expires }));
      await get(file.path);
      skip(MINUTE);
      const expected = { date: dateIn(0), expires, 'cache-control': 'max-age=3600' };
      expect((await get(file.path)).headers).toMatchObject(expected);
    });

    it('does not make a weak Last-Modified strong', async () => {
      const written = dateIn(0);
      const file = serve('0.ts', one, onlyDate(0));
      await view(rig.edges[0], file.path);
      skip(3000);
      expect((await get(file.path, { range: 'bytes=0-9', 'if-range': written })).status).toBe(200);
    });
  });
});

it('judges anew what format 1 stored for a day', async () => {
  vi.useRealTimers();
  const { origin, edges } = await startRig({ sites: ['a'] });
  const [edge] = edges;
  const files = [0, 30 * DAY].map((ago) => fileAt(origin, '0.ts', one, modified(ago)));
  for (const { path } of files) await view(edge, path);
  await edge.stop();

  const dir = join(edge.options.dataDir, 'slices-1');
  const entries = (await readdir(dir, { recursive: true, withFileTypes: true })).filter((each) =>
    each.isFile(),
  );
  expect(entries).toHaveLength(2);
  for (const path of entries.map(({ parentPath, name }) => join(parentPath, name))) {
    const head = await readHead(path, one.length);
    const freshness = { lifetime: DAY, whileRevalidating: 0, ifError: 0, ifUnreachable: HOUR };
    await rm(path);
    await writeSlice(path, one, { ...head, freshness, bornAt: head.bornAt - MINUTE });
  }
  for (const file of files) file.write(two);
  await edge.start();

  const replies = await Promise.all(files.map(({ path }) => view(edge, path)));
  expect(replies.map(({ body }) => body)).toEqual([two, one]);
});

import { createHmac } from 'node:crypto';
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { startResolver } from '@colorcdn/resolver';
import { pino } from 'pino';
import { beforeAll, describe, expect, it } from 'vitest';
import { openPage } from '../kit/browser.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { decodeFrames } from '../kit/media.ts';
import { freePort } from '../kit/ports.ts';
import { describeWith, runProgram } from '../kit/programs.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { colorcdn } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const SECRET = 'the-first-secret-0123456789';
const BODY = Buffer.from('segment');
const log: string[] = [];
let rig: Rig;

/** Made as the manual says, without the product's code. */
function prefix(scope: string, { ttl = 600, key = 'k1', secret = SECRET, service = 'vod' } = {}) {
  const text = `v1~${key}~${Math.floor(Date.now() / 1000) + ttl}~${Buffer.from(scope).toString('base64url')}`;
  return `/_colorcdn/token/${text}~${createHmac('sha256', secret).update(`${service}~${text}`).digest('base64url')}`;
}

beforeAll(async () => {
  rig = await startRig({
    service: { hosts: [HOST, '127.0.0.1'], signing: { keys: [{ id: 'k1', secret: SECRET }] } },
    edge: { logger: pino({}, { write: (line) => void log.push(line) }) },
  });
});

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers?: Record<string, string>) => view(rig.edges[at], path, headers);

  it('refuses bad tokens cold and warm, and shares the object among good ones', async () => {
    const { path, requests } = rig.origin.add('a.ts', file(BODY));
    const bad = [{ ttl: -1 }, { key: 'k9' }, { secret: 'other' }, { service: 'live' }].map((how) =>
      prefix('/', how),
    );
    bad.push('', prefix('/').slice(0, -1), prefix('/').replace('~k1~', '~k1~9'), prefix(path.slice(0, -1)));
    for (const ttl of [60, 90]) {
      for (const start of bad) expect((await get(start + path)).status, start).toBe(403);
      const { body, headers } = await get(prefix(path, { ttl }) + path);
      expect(body).toEqual(BODY);
      const maxAge = /^private, max-age=(\d+)$/.exec(headers['cache-control'])[1];
      expect(Number(maxAge) - Number(headers.age)).toBeLessThanOrEqual(ttl);
    }
    for (const method of ['HEAD', 'POST', 'DELETE', 'OPTIONS'])
      expect((await fetch(rig.edges[at].url + path, { method })).status).toBe(403);
    const preflight = { method: 'OPTIONS', headers: { 'access-control-request-method': 'GET' } };
    expect((await fetch(rig.edges[at].url + path, preflight)).status).toBe(204);
    expect(requests.map(({ url }) => url)).toEqual([path]);
  });

  it('ends each hit with its own token, whoever asked before', async () => {
    const { path } = rig.origin.add('a.ts', file(BODY, { 'cache-control': 'max-age=300, immutable' }));
    for (const ttl of [9000, 9000, 100, 9000, 200]) {
      const { headers } = await get(prefix('/', { ttl }) + path);
      const [, maxAge] = /^private, max-age=(\d+), immutable$/.exec(headers['cache-control']);
      const left = Number(maxAge) - Number(headers.age);
      expect(left).toBeLessThanOrEqual(Math.min(ttl, 300));
      expect(left).toBeGreaterThan(Math.min(ttl, 300) - 60);
    }
  });

  it('refuses a token that it has accepted, once that expires or leaves its scope', async () => {
    const [{ path }, other] = [rig.origin.add('a.ts', file(BODY)), rig.origin.add('b.ts', file(BODY))];
    const token = prefix(path, { ttl: 4 });
    expect((await get(token + path)).status).toBe(200);
    expect((await get(token + other.path)).status).toBe(403);
    await expect
      .poll(async () => String((await get(token + path)).body), { timeout: 8000 })
      .toContain('expired');
  });

  it('keeps tokens from the origin and the logs', async () => {
    const { path, requests } = rig.origin.add('a.ts', file(BODY));
    const start = prefix('/');
    const query = `?CMCD=${encodeURIComponent(`nor="${encodeURIComponent(`${start}/b.ts`)}"`)}`;
    const headers = { referer: `http://${HOST}${start}/a.m3u8`, 'cmcd-session': `cid="${start}/b.ts"` };
    expect((await get(start + path + query, headers)).status).toBe(200);
    await get(`/${start}${path}${query}`, headers);
    await get(`${start}/last${at}${query}`, { ...headers, host: 'other.test' });
    await expect.poll(() => log.join()).toContain(`/last${at}`);
    expect(log.join() + JSON.stringify(requests.map(({ rawHeaders }) => rawHeaders))).not.toContain(
      start.slice(-43),
    );
  });

  it.each([false, true])('puts each viewer’s token in a playlist (compressed: %s)', async (isZipped) => {
    const playlist = (root: string, token: string) =>
      `#EXTM3U\r\n#EXT-X-KEY:METHOD=AES-128,URI="${root}${token}/k"\r\n#EXTINF:2,\r\né.ts\r\n${root}${token}/b.ts\r\n` +
      `${root || `https://${HOST}`}${token}/c.ts\r\n//ads.test/d.ts\r\n#EXT-X-ENDLIST\r\n`;
    const stored = Buffer.from(playlist('', ''));
    const script = isZipped ? file(gzipSync(stored), { 'content-encoding': 'gzip' }) : file(stored);
    const { path, requests } = rig.origin.add('a.m3u8', script);
    for (const root of ['', `/_colorcdn/host/${HOST}`]) {
      const token = prefix('/', { ttl: 60 + root.length });
      expect(String((await get(root + token + path, { range: 'bytes=0-' })).body)).toBe(
        playlist(root, token),
      );
    }
    expect(requests).toHaveLength(1);
  });

  it('edits a DASH manifest of several slices that only its type gives away', async () => {
    const manifest = (token: string) =>
      `<MPD><!--${' '.repeat(2 ** 21)}--><BaseURL>http://${HOST}${token}/</BaseURL>` +
      `<SegmentTemplate media="${token}/v/$Number$.m4s" initialization='init.mp4'/></MPD>`;
    const script = file(Buffer.from(manifest('')), { 'content-type': 'application/dash+xml' });
    const { path } = rig.origin.add('manifest', script);
    for (const token of [prefix('/'), prefix(path)])
      expect(String((await get(token + path)).body) === manifest(token)).toBe(true);
  });

  it('carries the token over a redirect, but not to another host', async () => {
    const token = prefix('/');
    for (const [location, expected] of [
      ['/b', `${token}/b`],
      ['b', 'b'],
      ['http://ads.test/b', 'http://ads.test/b'],
    ]) {
      const { path } = rig.origin.add('a', (_, response) => response.writeHead(302, { location }).end());
      expect((await get(token + path)).headers.location).toBe(expected);
    }
  });
});

describeWith(['ffmpeg'], 'stock players', () => {
  let start: string;

  beforeAll(async () => {
    const dir = await scratchDir();
    await writeFile(join(dir, 'key.bin'), '0123456789abcdef');
    await writeFile(join(dir, 'key.txt'), '/film/key.bin\nkey.bin\n');
    const source =
      '-loglevel error -f lavfi -i testsrc2=size=160x90:rate=10 -t 2 -c:v libx264 -preset ultrafast -g 10 -b:v 99k';
    for (const output of [
      '-hls_time 1 -hls_playlist_type vod -hls_key_info_file key.txt -master_pl_name master.m3u8 v.m3u8',
      '-seg_duration 1 dash.mpd',
    ])
      await runProgram('ffmpeg', `${source} ${output}`.split(' '), dir);
    for (const name of await readdir(dir))
      rig.origin.add(`/film/${name}`, file(await readFile(join(dir, name))));
    const env = { COLORCDN_SIGNING_SECRET: SECRET };
    const url = await colorcdn(['sign', `${rig.edges[2].url}/film/`, '--service', 'vod', '--key', 'k1'], {
      env,
    }).output();
    start = url.trim();
  });

  it.each(['master.m3u8', 'dash.mpd'])('ffmpeg plays %s as from the origin', async (name) => {
    const expected = await decodeFrames(`${rig.origin.url}/film/${name}`);
    expect(expected.video).toHaveLength(20);
    expect(await decodeFrames(start + name)).toEqual(expected);
  });

  describeWith(['chromium'], 'in Chromium', () => {
    it('hls.js plays an encrypted film to its end', { timeout: 60_000 }, async () => {
      const page = await openPage();
      const html = file(Buffer.from('<video muted autoplay></video>'), { 'content-type': 'text/html' });
      await page.goto(rig.origin.url + rig.origin.add('player.html', html).path);
      await page.addScriptTag({ path: createRequire(import.meta.url).resolve('hls.js/dist/hls.min.js') });
      const ending = await page.evaluate(`new Promise((resolve) => {
        const [video, hls] = [document.querySelector('video'), new Hls()];
        hls.on(Hls.Events.ERROR, (_, error) => (error.fatal || error.type === 'networkError') && resolve(error.details));
        video.onended = () => resolve('ended');
        hls.loadSource('${start}master.m3u8');
        hls.attachMedia(video);
      })`);
      expect(ending).toBe('ended');
    });
  });
});

it("follows the resolver's redirect, and keeps its prefix in a playlist", async () => {
  const { controllerUrl, clusterToken, logger } = rig.edges[0].options;
  const http = { host: '127.0.0.1', port: await freePort() };
  const resolver = await startResolver({
    controllerUrl,
    clusterToken,
    logger,
    http,
    dns: { ...http, port: 0 },
    dataDir: await scratchDir(),
  });
  atEnd(() => resolver.close());
  const segment = rig.origin.add('a.ts', file(BODY));
  const { path } = rig.origin.add('a.m3u8', file(Buffer.from(`#EXTM3U\n#EXTINF:2,\n${segment.path}\n`)));
  const location = await until('the resolver redirects', async () => {
    return (await view({ url: `http://127.0.0.1:${http.port}` }, prefix('/') + path)).headers.location;
  });
  const reference = (await (await fetch(location)).text()).split('\n')[2];
  expect(await (await fetch(new URL(reference, location))).text()).toBe(String(BODY));
});

it('rotates keys through an API that never shows a secret', async () => {
  const { path } = rig.origin.add('a.ts', file(BODY));
  const second = { key: 'k2', secret: 'the-second-secret-0123456789' };
  const tokens = [prefix('/'), prefix('/', second)];
  const statuses = () =>
    Promise.all(tokens.map(async (token) => (await view(rig.edges[0], token + path)).status));
  const config = await rig.admin.get('/v1/config');
  const { keys } = config.services[0].signing;
  expect(keys).toEqual([{ id: 'k1' }]);

  keys[1] = { id: 'k2' };
  await expect(rig.admin.call('PUT', '/v1/config', config)).rejects.toThrow(/answered 4.*needs a secret/);
  keys[1].secret = second.secret;
  expect(JSON.stringify(await rig.admin.call('PUT', '/v1/config', config))).not.toContain('secret');
  await expect.poll(statuses, { timeout: 10_000 }).toEqual([200, 200]);
  keys.shift();
  await rig.admin.call('PUT', '/v1/config', config);
  await expect.poll(statuses, { timeout: 10_000 }).toEqual([403, 200]);
});

// A crowd, each with a token of its own, asks at once for a signed playlist that the edge does not have yet. Most take
// a piece a second, and a few take it all, which is checked. Meanwhile wrk asks for small hits of another service.
// A private playlist is fetched and held for each viewer, so the edge may refuse those that it has no memory for.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import { HOST, startController, startEdge } from './kit/cluster.js';
import { ask } from './kit/download.js';
import { folder, freePort, LOAD_CORE, SERVER_CORE } from './kit/lab.js';
import { connectNarrowly } from './kit/narrow-sockets.js';
import { runNginx } from './kit/nginx.js';
import { startOrigin } from './kit/origin.js';
import { SIGNING, signedPrefix } from './kit/signing.js';
import { judge } from './kit/verdict.js';
import { checkBody } from './kit/viewer.js';
import { runWrk } from './kit/wrk.js';

const MIB = 2 ** 20;
const MEMORY = 128 * MIB;
const FILMS = 'films.cdn.test';
const [CROWD, CHECKED, PIECES] = [100, 2, 3];
const HEAD_START_MS = 300;
const HITS = { seconds: 6, size: 4096, group: 'hit', objects: 10, connections: 1, delayMs: 5, mayFail: true };

const lines = (count, lineOf) => Array.from({ length: count }, (_, at) => lineOf(at)).join('');
/** Each is close to the 16 MiB that the edge edits. `prefix` is what it should put before a path. */
const PLAYLISTS = {
  'long.m3u8': (prefix) =>
    `#EXTM3U\n${lines(300_000, (at) => `#EXTINF:2.000,\n${prefix}/films/1/1080p/segment-${at}.m4s\n`)}#EXT-X-ENDLIST\n`,
  'long.mpd': (prefix) =>
    `<MPD type="static"><Period><AdaptationSet><Representation id="v"><SegmentList duration="2">
${lines(280_000, (at) => `<SegmentURL media="${prefix}/films/1/1080p/segment-${at}.m4s"/>\n`)}
</SegmentList></Representation></AdaptationSet></Period></MPD>`,
};
const CASES = [
  ['long.m3u8', 'identity', 'public'],
  ['long.m3u8', 'gzip', 'public'],
  ['long.mpd', 'identity', 'public'],
  ['long.m3u8', 'identity', 'private'],
];

async function startFilms() {
  const [dir, port] = [folder('films'), await freePort()];
  for (const [name, textWith] of Object.entries(PLAYLISTS)) writeFileSync(join(dir, name), textWith(''));
  const server = runNginx(
    LOAD_CORE,
    dir,
    `access_log off; server { listen 127.0.0.1:${port}; 
      location /public/ { alias ${dir}/; expires 1d; }
      location /private/ { alias ${dir}/; add_header cache-control private; } }`,
  );
  const url = `http://127.0.0.1:${port}`;
  await server.until('the origin answers', () => fetch(url));
  return { url, stop: () => server.stop() };
}

async function open(edge, [name, coding, sharing], viewer, options) {
  const headers = { host: FILMS, 'accept-encoding': coding };
  const response = await ask(edge.url, `${signedPrefix('films', '/', viewer)}/${sharing}/${name}`, {
    headers,
    ...options,
  });
  if (response.statusCode === 503 && sharing === 'private') return void response.destroy();
  if (response.statusCode !== 200) throw new Error(`viewer ${viewer} got a ${response.statusCode}`);
  return response;
}

async function sip(edge, kind, viewer) {
  const socket = connectNarrowly(Number(new URL(edge.url).port));
  const response = await open(edge, kind, viewer, { createConnection: () => socket });
  if (!response) return false;
  const pieces = response[Symbol.asyncIterator]();
  for (let piece = 0; piece < PIECES; piece++) await Promise.all([pieces.next(), sleep(1000)]);
  socket.destroy();
  return true;
}

async function digestOf(edge, kind, viewer) {
  const response = await open(edge, kind, viewer);
  if (!response) return undefined;
  const hash = createHash('sha1');
  for await (const bytes of response.headers['content-encoding'] ? response.pipe(createGunzip()) : response)
    hash.update(bytes);
  return hash.digest('hex');
}

async function measure(controller, origin, kind, count, what) {
  const [name, , sharing] = kind;
  const edge = await startEdge(SERVER_CORE, controller, { capacity: 1024 * MIB, memory: MEMORY });
  for (let number = 0; number < HITS.objects; number++) await checkBody(edge, origin, HITS.group, number);
  const connected = runWrk(edge.url, HITS);
  await sleep(HEAD_START_MS);
  const [earlier, newcomer, digests, ...sips] = await Promise.all([
    connected,
    runWrk(edge.url, HITS),
    Promise.all(Array.from({ length: CHECKED }, (_, viewer) => digestOf(edge, kind, viewer))),
    ...Array.from({ length: count - CHECKED }, (_, at) => sip(edge, kind, CHECKED + at)),
  ]);
  for (const [viewer, digest] of digests.entries()) {
    const expected = PLAYLISTS[name](signedPrefix('films', '/', viewer));
    if (digest && digest !== createHash('sha1').update(expected).digest('hex'))
      throw new Error(`viewer ${viewer} got a wrong ${name}`);
  }
  const served = [...digests, ...sips].filter(Boolean).length;
  judge(`${what}, served`, served, { atLeast: sharing === 'private' ? 1 : count });
  const over = (edge.process.peakBytes() - MEMORY) / MIB;
  judge(`${what}, peak over --memory ${MEMORY / MIB}MiB`, over, { atMost: 200, unit: ' MiB' });
  judge(`${what}, other hits that failed`, earlier.errors + newcomer.errors, { atMost: 0 });
  judge(`${what}, longest hit on an open connection`, earlier.maxMs, { atMost: 400, unit: ' ms' });
  judge(`${what}, longest hit on one that comes with the crowd`, newcomer.maxMs, {
    atMost: 400,
    unit: ' ms',
  });
  await edge.process.stop();
}

export async function signedCrowd({ only }) {
  console.log('A crowd with a token each on a long playlist');
  const [origin, films] = [await startOrigin(HITS.size), await startFilms()];
  const services = [
    { id: 'vod', hosts: [HOST], origins: [{ url: origin.url, site: 'a' }] },
    { id: 'films', hosts: [FILMS], origins: [{ url: films.url, site: 'a' }], signing: SIGNING },
  ];
  for (const kind of CASES) {
    for (const count of [CROWD, 10 * CROWD]) {
      const what = `${count} viewers, ${kind.join(', ')}`;
      if (!only.test(what)) continue;
      const controller = await startController(origin, { services });
      await measure(controller, origin, kind, count, what);
      await controller.process.stop();
    }
  }
  await Promise.all([origin.stop(), films.stop()]);
}

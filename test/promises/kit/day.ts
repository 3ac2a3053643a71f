// A day in a small CDN, which any version can live through. It leaves one of each thing that is stored.
import { join } from 'node:path';
import { expect } from 'vitest';
import { photo } from '../../bench/kit/photos.js';
import { HOST } from '../../kit/cluster.ts';
import { bytesOf } from '../../kit/origin.ts';
import { file, ScriptedOrigin } from '../../kit/scripted-origin.ts';
import type { ServiceProcess } from '../../kit/service.ts';
import { Job } from '../../kit/terminal.ts';
import { chain } from '../../kit/topologies.ts';
import { until } from '../../kit/until.ts';
import { view } from '../../kit/viewer.ts';
import { type Fleet, MEMBERS } from './fleet.ts';

const MIB = 2 ** 20;
const PAID_HOST = 'paid.cdn.test';
const PATIENCE_MS = 60_000;

export const SECRETS = ['the-secret-of-the-morning', 'the-secret-of-the-evening'];
export const LONG_FILM = bytesOf('long film', 4 * MIB);

type Request = [target: string, fields?: Record<string, string>];

/** Starts the fleet with the version in `home`, and leaves it running. `envOf` gives more variables to a member. */
export async function liveADay(fleet: Fleet, home: string, envOf = (_member: string) => ({})) {
  const processes: Record<string, ServiceProcess> = {};
  for (const member of MEMBERS) processes[member] = fleet[member].of(home, {}, envOf(member));
  await processes.controller.start();
  await configure(fleet, await startOrigin());
  for (const member of ['b', 'a', 'resolver']) await processes[member].start();
  await until('both edges are up', async () => (await fleet.admin.liveNodes()).length === 2, PATIENCE_MS);
  await fleet.admin.recolor();
  const cached = await watch(fleet, await signedPath(home));
  await operate(fleet);
  return { processes, cached };
}

async function startOrigin(): Promise<string> {
  const origin = await ScriptedOrigin.start();
  const playlist = '#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n0.ts\n#EXT-X-ENDLIST\n';
  const scripts = {
    '/film/index.m3u8': file(Buffer.from(playlist)),
    '/film/0.ts': file(bytesOf('segment', 50_000)),
    '/short.mp4': file(bytesOf('short film', 2.5 * MIB)),
    '/long.mp4': file(LONG_FILM),
    '/purged.mp4': file(bytesOf('purged', 1000)),
    '/poster.jpg': file(await photo('poster', 320, 240), { 'content-type': 'image/jpeg' }),
    '/words.vtt': (request, ...rest) => {
      const language = request.headers['accept-language'];
      file(bytesOf(language, 500), { vary: 'Accept-Language', etag: `"${language}"` })(request, ...rest);
    },
    '/broken.mp4': (request) => request.socket.destroy(),
  };
  for (const [path, script] of Object.entries(scripts)) origin.add(path, script);
  return origin.url;
}

/** Uses each route that changes the config. Version 1 has the first secret, and the last version has the second. */
async function configure({ admin, resolver }: Fleet, url: string): Promise<void> {
  const origins = [{ url, site: 'a' }];
  const features = { images: { widths: [64] }, layers: {}, prefetch: {}, steering: { url: resolver.url } };
  const vod = { id: 'vod', hosts: [HOST], origins, ...features };
  const paid = (secret: string) => ({
    id: 'paid',
    hosts: [PAID_HOST],
    origins,
    signing: { keys: [{ id: 'k', secret }] },
  });
  const { sites, links } = chain({ id: 'a', networks: ['127.0.0.0/8'] }, { id: 'b' });
  const coloring = { schedule: '0 0 1 1 *', reportEvery: '200ms', lruShare: 0.5, preloadRate: '1MB' };
  const services = [vod, paid(SECRETS[0])];
  const changes = [
    ['PUT', '/v1/config', { sites, links, services, coloring, resolver: { ttl: '0s' } }],
    ['PUT', '/v1/sites/c', { links: [{ between: ['b', 'c'] }] }],
    ['PUT', '/v1/links/a/c', { cost: 3 }],
    ['DELETE', '/v1/links/a/c'],
    ['DELETE', '/v1/sites/c'],
    ['DELETE', '/v1/services/paid'],
    ['POST', '/v1/config/rollback', { version: 1 }],
    ['PUT', '/v1/sites', { sites: sites.toReversed() }],
    ['PUT', '/v1/links', { links: [{ ...links[0], cost: 2 }] }],
    ['PUT', '/v1/services', { services: services.toReversed() }],
    ['PUT', '/v1/services/paid', paid(SECRETS[1])],
  ] as const;
  for (const [method, path, body] of changes) {
    const response = await admin.send(method, path, body);
    expect(response.ok, `${method} ${path}: ${await response.text()}`).toBe(true);
  }
}

async function signedPath(home: string): Promise<string> {
  const args = ['sign', '/film/0.ts', '--service', 'paid', '--key', 'k'];
  const env = { COLORCDN_SIGNING_SECRET: SECRETS[1] };
  return (await new Job([process.execPath, join(home, 'bin/colorcdn.js'), ...args], { env }).output()).trim();
}

/** Fills both edges. Returns each request with the hit that each edge then had for it. */
async function watch(fleet: Fleet, signed: string) {
  const requests: Request[] = [
    ['/film/0.ts', { 'cmcd-session': 'sid="one"' }],
    ['/short.mp4'],
    ['/long.mp4', { range: `bytes=${MIB + 10}-${MIB + 999}` }],
    ['/words.vtt', { 'accept-language': 'en' }],
    ['/words.vtt', { 'accept-language': 'ja' }],
    ['/poster.jpg'],
    ['/poster.jpg?w=64'],
    [signed, { host: PAID_HOST }],
  ];
  const cached = { a: [], b: [] };
  for (const id of ['b', 'a'] as const) {
    for (const target of ['/film/index.m3u8', '/purged.mp4']) await view(fleet[id], target);
    for (const request of requests) {
      const reply = await until(`${request[0]} is a hit at ${id}`, async () => {
        const reply = await view(fleet[id], ...request);
        return reply.cacheStatus.at(-1).hit && reply;
      });
      cached[id].push({ request, reply });
    }
    await view(fleet[id], '/broken.mp4');
  }
  await fleet.admin.untilCounted(2 * requests.length);
  return cached;
}

/** Runs each kind of job and each action on plans and nodes. It ends with `b` drained and the plan pinned. */
async function operate({ admin, resolver }: Fleet): Promise<void> {
  await until('the resolver redirects', async () => (await view(resolver, '/short.mp4')).status === 302);
  const run = async (path: string, body: object) => {
    const job = await admin.runJob(path, body);
    expect(job).toMatchObject({ state: 'done' });
    return job;
  };
  // Before the plan has tags, so that no edge preloads the object again.
  const purge = await run('/v1/purges', { service: 'vod', path: '/purged.mp4' });
  await until('even an edge that was late has the purge', async () =>
    (await admin.get(`/v1/jobs/${purge.id}`)).nodes.every(({ applied }) => applied),
  );
  await admin.recolor();
  await run('/v1/prewarms', { service: 'vod', urls: ['/film/0.ts'] });
  await run('/v1/recolor', { dryRun: true, coloring: { colors: 2 } });
  for (const action of ['pause', 'resume', 'pin', 'unpin']) await admin.call('POST', `/v1/plan/${action}`);
  await admin.call('POST', '/v1/plan/rollback', { version: (await admin.get('/v1/plan')).version });
  await admin.call('POST', '/v1/plan/pin');
  for (const action of ['a/drain', 'a/undrain', 'b/drain']) await admin.call('POST', `/v1/nodes/${action}`);
}

// An edge of several real processes. New connections go to the workers in turn.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { beforeAll, expect, it } from 'vitest';
import {
  ENVELOPE_FIELD,
  LEASE,
  LEASE_FIELD,
  NOT_READY,
  pack,
} from '../../packages/edge/src/workers/lease.ts';
import { READ_FIELD } from '../../packages/edge/src/workers/reads.ts';
import { shareOf } from '../../packages/edge/src/workers/slot.ts';
import { makeAuthority, tlsDirWith } from '../kit/certificates.ts';
import { scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { answerTo, connectHttp2, send } from '../kit/http2-viewer.ts';
import { bytesOf } from '../kit/origin.ts';
import { freePort } from '../kit/ports.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { CLUSTER_TOKEN } from '../kit/service.ts';
import { colorcdn } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { open, routeOf, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const ANEW = { connection: 'close' };

let rig: Rig;
let edge: Awaited<ReturnType<typeof startEdge>>;
let [ca, tlsPort] = [undefined, 0];

function run(flags) {
  const all = { controller: rig.edges[0].options.controllerUrl, site: 'a', capacity: '1GiB', ...flags };
  const args = Object.entries(all).flatMap(([name, value]) => [`--${name}`, String(value)]);
  return colorcdn(['edge', ...args], { env: { COLORCDN_CLUSTER_TOKEN: CLUSTER_TOKEN } });
}

async function startEdge(flags) {
  const [listen, ops] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const command = run({ listen, ops, ...flags });
  await until('the edge is ready', async () => (await fetch(`http://${ops}/readyz`)).ok);
  const log = () =>
    command.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const pids = () => log().flatMap(({ pid }) => pid ?? []);
  await until('every worker has logged its pid', () => pids().length === flags.workers);
  async function metric(name) {
    const lines = (await (await fetch(`http://${ops}/metrics`)).text()).split('\n');
    const samples = lines.filter((line) => line.startsWith(`colorcdn_edge_${name}`));
    return samples.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
  }
  return { url: `http://${listen}`, data: flags.data, command, log, pids, metric };
}

const times = (count, act) => Promise.all(Array.from({ length: count }, (_, at) => act(at)));
const addFiles = (count, size) =>
  Array.from({ length: count }, (_, at) => {
    const body = bytesOf(`file ${at}`, size);
    return { body, resource: rig.origin.add('file', file(body)) };
  });
const filesIn = (data) =>
  readdirSync(join(data, 'slices-1'), { recursive: true }).filter((name) => name.includes('.'));

/** One after another, so that each worker gets some. */
async function viewAtEach(server, path, headers = {}) {
  const replies = [];
  for (let turn = 0; turn < 4; turn++) replies.push(await view(server, path, { ...ANEW, ...headers }));
  return replies;
}

function hasEnded(pid) {
  try {
    return /\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return true;
  }
}

beforeAll(async () => {
  rig = await startRig({ sites: ['a', 'b'] });
  await rig.edges[0].stop();
  [ca, tlsPort] = [await makeAuthority(), await freePort()];
  const tls = { 'tls-listen': `127.0.0.1:${tlsPort}`, 'tls-dir': await tlsDirWith(ca.issue('edge', [HOST])) };
  edge = await startEdge({ id: 'a', workers: 2, data: await scratchDir(), ...tls });
  await rig.admin.recolor();
});

it('shares a limit out without losing a byte', () => {
  for (const count of [2, 3, 7, 64]) {
    const shares = Array.from({ length: count }, (_, index) => shareOf(1e12 + 1, { index, count }));
    expect(shares.reduce((sum, share) => sum + share)).toBe(1e12 + 1);
    expect(Math.max(...shares) - Math.min(...shares)).toBeLessThan(1e12 / 255);
  }
});

it('is one node, with one fetch and one copy of an object, and counts each request once', async () => {
  const [body, { opened, open: release }] = [bytesOf('film', 2.5 * MIB), barrier()];
  const { path, requests } = rig.origin.add('film.mp4', heldFile(body, 1000, opened));
  const waiting = await times(6, () => open(edge, path, ANEW));
  release();
  for (const { stream } of waiting) expect(Buffer.concat(await stream.toArray()).equals(body)).toBe(true);
  for (const reply of waiting) expect(routeOf(reply)).toEqual(['a']);

  let views = waiting.length;
  const hitsAt = (worker) => edge.log().some((line) => line.worker === worker && line.cache === 'hit');
  await until('each worker has served a hit itself', async () => {
    views += 4;
    for (const reply of await times(4, () => view(edge, path))) {
      expect(reply.cacheStatus).toMatchObject([{ node: 'a', hit: true }]);
      expect(reply.body.equals(body)).toBe(true);
    }
    return hitsAt(0) && hitsAt(1);
  });
  expect(requests).toHaveLength(1);
  expect(filesIn(edge.data)).toHaveLength(3);
  await rig.admin.untilCounted(views);
  expect((await rig.admin.get('/v1/stats')).total).toMatchObject({
    requests: views,
    originBytes: body.length,
  });
  expect(await edge.metric('requests_total')).toBe(views);
  expect(await edge.metric('capacity_bytes')).toBe(2 ** 30);
  expect(await edge.metric('plan_version')).toBe((await rig.admin.get('/v1/plan')).version);
  expect(await rig.admin.liveNodes()).toMatchObject([{ id: 'a', capacity: 2 ** 30 }, { id: 'b' }]);
});

it('edits and compresses a playlist alike at every worker', async () => {
  const playlist = (start) => `#EXTM3U\n${`#EXTINF:2,\n${start}/a.ts\n`.repeat(3000)}#EXT-X-ENDLIST\n`;
  const { path } = rig.origin.add('index.m3u8', file(Buffer.from(playlist(rig.origin.url))));
  for (const root of ['', `/_colorcdn/host/${HOST}`]) {
    for (const { body } of await viewAtEach(edge, root + path, { 'accept-encoding': 'gzip' }))
      expect(String(gunzipSync(body)) === playlist(root)).toBe(true);
  }
});

it('serves ranges, conditions, HTTP/2 and peers from any worker', async () => {
  const [{ body, resource }] = addFiles(1, 2 * MIB);
  for (const reply of await viewAtEach(edge, resource.path, { range: `bytes=${MIB - 5}-${MIB + 4}` }))
    expect(reply).toMatchObject({ status: 206, body: body.subarray(MIB - 5, MIB + 5) });
  for (const { status } of await viewAtEach(edge, resource.path, { 'if-none-match': '"1"' }))
    expect(status).toBe(304);
  for (const answer of await times(4, () => answerTo(send(connectHttp2(tlsPort, ca.cert), resource.path))))
    expect(answer.body.equals(body)).toBe(true);
  await times(8, async () => {
    const [{ body, resource }] = addFiles(1, 1000);
    const reply = await view(rig.edges[1], resource.path);
    expect([routeOf(reply), reply.body]).toEqual([['b', 'a'], body]);
  });
});

it('prewarms each object at its owner, whichever worker gets the errand', async () => {
  const titles = await times(6, (at) => {
    const body = bytesOf(`segment ${at}`, 1.5 * MIB);
    const segment = rig.origin.add('1.ts', file(body));
    const text = `#EXTM3U\n#EXTINF:4,\n${segment.path}\n#EXT-X-ENDLIST\n`;
    return { body, segment, playlist: rig.origin.add('index.m3u8', file(Buffer.from(text))) };
  });
  const prewarm = (request) => rig.admin.runJob('/v1/prewarms', { service: 'vod', ...request });
  for (const job of await times(6, (at) => prewarm({ playlist: titles[at].playlist.path })))
    expect(job.state).toBe('done');
  for (const { body, segment } of titles) {
    const fetches = segment.requests.length;
    expect((await view(edge, segment.path, ANEW)).body.equals(body)).toBe(true);
    expect(segment.requests).toHaveLength(fetches);
  }
});

it('prefetches by a playlist that another worker served, and counts each use once', async () => {
  const config = await rig.admin.get('/v1/config');
  config.services.push({
    ...config.services[0],
    id: 'ahead',
    hosts: ['ahead.test'],
    prefetch: { segments: 8 },
  });
  await rig.admin.call('PUT', '/v1/config', config);
  const host = { host: 'ahead.test' };
  const paths = addFiles(9, 100).map(({ resource }) => resource.path);
  const { path } = rig.origin.add(
    'a.m3u8',
    file(Buffer.from(['#EXTM3U', ...paths, '#EXT-X-ENDLIST'].join('\n'))),
  );
  await until('each has the service', async () =>
    (await viewAtEach(edge, paths[0], host)).every(({ status }) => status === 200),
  );
  await view(edge, path, { ...ANEW, ...host });
  await until('all are fetched', async () => (await edge.metric('prefetch_fetched_bytes_total')) === 800);
  for (const each of paths) {
    expect((await viewAtEach(edge, each, host)).every(({ cacheStatus }) => cacheStatus[0].hit)).toBe(true);
  }
  expect(await edge.metric('prefetch_used_bytes_total')).toBe(800);
});

it('serves around a frozen worker, and finishes a purge only when that has applied it too', async () => {
  const resource = rig.origin.add('page', file(Buffer.from('old')));
  await viewAtEach(edge, resource.path);
  resource.script = file(Buffer.from('new'), { etag: '"2"' });
  const [session, files] = [connectHttp2(tlsPort, ca.cert), addFiles(24, 1000)];
  const { path: probe } = rig.origin.add('probe', file(Buffer.from('')));
  await answerTo(send(session, probe, { ':method': 'DELETE' }));
  const { worker } = await until('it is logged', () => edge.log().find(({ target }) => target === probe));
  const frozen = edge.log().find((line) => line.pid && line.worker !== worker).pid;
  process.kill(frozen, 'SIGSTOP');
  const { id } = await rig.admin.call('POST', '/v1/purges', { service: 'vod', path: resource.path });
  const state = async () => (await rig.admin.get(`/v1/jobs/${id}`)).state;
  try {
    // These wait out two pulses, in which time the other worker has had the purge.
    for (const [at, answer] of (
      await times(24, (at) => answerTo(send(session, files[at].resource.path)))
    ).entries())
      expect(answer.body).toEqual(files[at].body);
    expect(await edge.metric('worker_restarts_total')).toBe(0);
    await until('the other node has applied it', async () => (await rig.admin.liveNodes())[1].purgeSeq > 0);
    expect((await rig.admin.liveNodes())[0]).toMatchObject({ id: 'a', purgeSeq: 0 });
    expect(await state()).not.toBe('done');
  } finally {
    process.kill(frozen, 'SIGCONT');
  }
  await until('the purge is done', async () => (await state()) === 'done');
  for (const { body } of await viewAtEach(edge, resource.path)) expect(String(body)).toBe('new');
});

it('takes neither a viewer nor an origin for a worker', async () => {
  const other = rig.origin.add('other', file(Buffer.from('other')));
  const posing = {
    [ENVELOPE_FIELD]: pack({ url: other.path, headers: { host: HOST }, takesLease: true }),
    [READ_FIELD]: pack({
      service: 'vod',
      target: other.path,
      headers: {},
      start: 0,
      end: 9,
      wantsBytes: true,
    }),
  };
  for (const reason of [LEASE, NOT_READY]) {
    const { path, requests } = rig.origin.add('page', (_, response) =>
      response.writeHead(200, reason, { [LEASE_FIELD]: pack({}) }).end('own'),
    );
    for (const { body, headers } of await viewAtEach(edge, path, posing))
      expect([String(body), headers[LEASE_FIELD]]).toEqual(['own', undefined]);
    expect(requests).toHaveLength(4);
  }
  expect(other.requests).toEqual([]);
});

it('drops a URL at every worker after a PUT', async () => {
  const resource = rig.origin.add('page', file(Buffer.from('old')));
  await viewAtEach(edge, resource.path);
  resource.script = file(Buffer.from('new'), { etag: '"2"' });
  await answerTo(send(connectHttp2(tlsPort, ca.cert), resource.path, { ':method': 'PUT' }).end());
  for (const { body } of await viewAtEach(edge, resource.path)) expect(String(body)).toBe('new');
});

it('serves on while a crashed worker is restarted, with counters that do not fall', async () => {
  const files = addFiles(8, 1000);
  for (const { resource } of files) await view(edge, resource.path, ANEW);
  const counted = await edge.metric('requests_total');
  process.kill(edge.pids()[0], 'SIGKILL');
  await until('the parent notices', () => edge.metric('worker_restarts_total'));
  expect(await edge.metric('requests_total')).toBeGreaterThanOrEqual(counted);
  for (const { body, resource } of files) expect((await view(edge, resource.path, ANEW)).body).toEqual(body);
  await until('the worker is back', async () => (await edge.metric('workers')) === 2);
  for (const { body, resource } of files)
    for (const reply of await viewAtEach(edge, resource.path)) expect(reply.body).toEqual(body);
});

it('dies with its parent, opens its disk whole with other counts, and finishes transfers on SIGTERM', async () => {
  const [files, { data }] = [addFiles(12, 1000), edge];
  for (const { resource } of files) await view(edge, resource.path, ANEW);
  const isSaved = ({ body }) =>
    filesIn(data).some((name) => readFileSync(join(data, 'slices-1', name)).includes(body));
  await until('the files are saved', () => files.every(isSaved));
  await edge.command.signal('SIGKILL');
  await until('no worker is left', () => edge.pids().every(hasEnded));

  async function expectHits(server) {
    for (const { body, resource } of files)
      expect(await view(server, resource.path, ANEW)).toMatchObject({ body, cacheStatus: [{ hit: true }] });
  }
  const [lone] = rig.edges;
  Object.assign(lone.options, { id: 'a1', dataDir: data, capacity: 2 ** 30 });
  await lone.start();
  await expectHits(lone);
  await lone.stop();
  edge = await startEdge({ id: 'a3', workers: 3, data });
  await expectHits(edge);

  const [body, { opened, open: release }] = [bytesOf('last', 100_000), barrier()];
  const { path } = rig.origin.add('last', heldFile(body, 1000, opened));
  const transfers = await times(3, () => open(edge, path, ANEW));
  const stateIs = (state) => async () =>
    (await rig.admin.get('/v1/nodes')).nodes.some((node) => node.id === 'a3' && node.state === state);
  const ended = edge.command.signal('SIGTERM');
  await until('it drains', stateIs('draining'));
  await edge.command.prints(/finishing transfers/);
  release();
  for (const { stream } of transfers) expect(Buffer.concat(await stream.toArray()).equals(body)).toBe(true);
  expect(await ended).toBe(0);
  expect(await stateIs('down')()).toBe(true);
}, 90_000);

it('says once why its workers cannot start', async () => {
  const command = run({ id: 'c', workers: 2, data: await scratchDir(), listen: rig.edges[1].url.slice(7) });
  expect(await command.ended).toBe(1);
  expect(command.stderr).toMatch(/^[^\n]*--listen: cannot listen on .*already in use\n$/);
});

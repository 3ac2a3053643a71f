// The life of a limited token. What it sees on each route is in test/doors.
import { readdir, readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { closeServer, listen } from '@colorcdn/runtime';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { startRedis } from '../../../test/kit/redis.ts';
import { until } from '../../../test/kit/until.ts';
import { JobQuotas, withinPrewarmTime } from '../src/tokens/job-quotas.ts';
import { customers, holderOf, serviceNamed } from './customers.ts';
import { start } from './harness.ts';

const PURGE = { service: 'vod', path: '/a.ts' };
const PREWARM = { service: 'vod', urls: ['/a.ts'] };

describe('on files', () =>
  sharing(async () => {
    const controller = await start({ seed: undefined });
    return [controller, controller];
  }));

describeWith(['redis-server'], 'on Redis', () =>
  sharing(async () => {
    const redis = await startRedis();
    atEnd(redis.close);
    const pair = await Promise.all([1, 2].map(() => start({ redisUrl: redis.url, seed: undefined })));
    for (const { call } of pair)
      await until('it is ready', async () => (await call('GET', '/readyz')).status === 200);
    return pair;
  }),
);

/** A node whose answer to each task of a prewarm is `answer`'s, which may never come. */
async function startNode(answer: (task) => object | undefined): Promise<string> {
  const server = createServer(async (request, response) => {
    const reply = answer(JSON.parse(Buffer.concat(await request.toArray()).toString()));
    if (reply) response.setHeader('content-type', 'application/json').end(JSON.stringify(reply));
  });
  const { port } = await listen(server, { host: '127.0.0.1', port: 0 }, 'the node');
  atEnd(() => closeServer(server, 0));
  return `http://127.0.0.1:${port}`;
}

function sharing(begin) {
  it('works at every controller until it is revoked, and is named in the audit log', async () => {
    const [one, two] = await begin();
    const { open, tokenFor } = customers(one);
    for (const id of ['vod', 'rival']) await open(serviceNamed(id));
    const { id, token } = await tokenFor(['vod'], ['purge']);
    const holder = holderOf(two, token);
    const job = (await holder.call('POST', '/v1/purges', PURGE)).body.id;
    await one.purge({ service: 'rival', path: '/"service":"vod"' });
    await one.call('POST', '/v1/prewarms', PREWARM);
    expect(await holder.get('/v1/jobs?limit=1')).toMatchObject({ jobs: [{ id: job }], next: null });
    expect(await holder.get(`/v1/jobs/${job}`)).toMatchObject({ kind: 'purge' });
    expect((await holder.get('/v1/stats')).detail).toContain('can purge, but not read');
    expect((await holder.call('POST', '/v1/prewarms', PREWARM)).status).toBe(403);
    expect((await two.get('/v1/tokens')).tokens).toEqual([
      { id, name: 'vod team', services: ['vod'], lapsed: [], can: ['purge'], createdAt: expect.any(Number) },
    ]);

    expect((await one.call('DELETE', `/v1/tokens/${id}`)).status).toBe(204);
    expect((await holder.call('POST', '/v1/purges', PURGE)).body.detail).toContain('has been revoked');
    expect((await two.call('DELETE', `/v1/tokens/${id}`)).status).toBe(404);
    expect((await two.get('/v1/tokens')).tokens).toEqual([]);
    const { entries } = await two.get('/v1/audit');
    expect(entries.filter(({ tokenId }) => tokenId === id)).toMatchObject(
      [401, 403, 202].map((status) => ({ token: 'limited', tokenName: 'vod team', status })),
    );
  });

  it("keeps a service that is made again apart from its id's earlier customer", async () => {
    const [one, two] = await begin();
    const { open, serve, tokenFor } = customers(one);
    for (const id of ['vod', 'live']) await open(serviceNamed(id));
    await serve('vod', { folder: 'earlier' });
    await serve('live');
    const earlier = await tokenFor(['vod', 'live']);
    const job = await one.purge({ path: '/earlier' });
    await two.call('DELETE', '/v1/services/vod');
    const whileGone = await earlier.get('/v1/services/vod');
    await two.call('PUT', '/v1/services/vod', serviceNamed('vod'));

    expect(await earlier.get('/v1/services/vod')).toMatchObject({ status: 404, detail: whileGone.detail });
    expect((await earlier.call('POST', '/v1/purges', PURGE)).status).toBe(400);
    expect((await one.get('/v1/tokens')).tokens).toMatchObject([{ services: ['live'], lapsed: ['vod'] }]);
    const later = await tokenFor(['vod']);
    expect((await later.get('/v1/stats')).total.requests).toBe(0);
    expect((await later.get('/v1/stats/history')).periods).toEqual([]);
    expect((await later.get('/v1/contents')).contents).toEqual([]);
    expect((await later.get('/v1/jobs')).jobs).toEqual([]);
    expect((await later.get(`/v1/jobs/${job}`)).status).toBe(404);

    await serve('vod', { titles: 1 });
    await tokenFor(['vod']);
    expect((await later.get('/v1/stats')).total.requests).toBe(4);
    expect((await later.get('/v1/contents')).contents).toMatchObject([{ content: 'vod:/films/0/' }]);
    expect((await earlier.get('/v1/contents')).contents).toHaveLength(20);
    expect((await earlier.get('/v1/stats')).services).toMatchObject([{ id: 'live', requests: 4 }]);
  });

  it('leaves room in the queue of prewarms for the others', async () => {
    const pair = await begin();
    const { open, tokenFor, keepNode } = customers(pair[0]);
    await open(serviceNamed('vod'));
    await keepNode({ url: await startNode(() => undefined) });
    await pair[0].planWith(1);
    const [greedy, other] = [await tokenFor(['vod']), await tokenFor(['vod'])];
    const answers = await Promise.all(
      Array.from({ length: 10 }, (_, at) =>
        holderOf(pair[at % 2], greedy.token).call('POST', '/v1/prewarms', PREWARM),
      ),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([202, 202, 202, ...Array(7).fill(429)]);
    expect((await other.call('POST', '/v1/prewarms', PREWARM)).status).toBe(202);
  });
}

it('is stored as a hash, outlasts a restart and an export, and stays revoked after an import', async () => {
  const source = await start();
  const { tokenFor } = customers(source);
  await source.call('PUT', '/v1/services/live', serviceNamed('live'));
  const [kept, revoked] = [await tokenFor(['vod', 'live']), await tokenFor(['vod'])];
  await kept.call('POST', '/v1/purges', PURGE);
  const backup = await source.get('/v1/export');
  await source.call('DELETE', `/v1/tokens/${revoked.id}`);
  await source.close();
  const { dataDir } = source.options;
  const names = (await readdir(dataDir)).filter((name) => name.endsWith('.jsonl'));
  const stored = (await Promise.all(names.map((name) => readFile(join(dataDir, name), 'utf8')))).join();
  expect(stored).toContain(kept.id);
  expect(stored).not.toContain(kept.token.slice(-64));
  // Release 0.1.0 would refuse the whole audit log for it.
  expect(stored).not.toContain('"limited"');

  const [restarted, fresh] = [await start(source.options), await start()];
  for (const target of [restarted, fresh]) {
    expect((await target.call('POST', '/v1/import', backup)).status).toBe(200);
    expect((await holderOf(target, kept.token).get('/v1/services')).services).toHaveLength(2);
  }
  expect((await holderOf(restarted, revoked.token).get('/v1/services')).status).toBe(401);

  // The export's "live" is not the one that the newer token was made for.
  await fresh.call('DELETE', '/v1/services/live');
  await fresh.call('PUT', '/v1/services/live', serviceNamed('live'));
  const newer = await customers(fresh).tokenFor(['live']);
  await fresh.call('POST', '/v1/import', backup);
  expect((await newer.get('/v1/services')).services).toEqual([]);
});

it("takes another service's host below its own wildcard for any other host", async () => {
  const api = await start();
  const { tokenFor, keepNode } = customers(api);
  await api.call('PUT', '/v1/services/rival', serviceNamed('rival'));
  const urls = ['rival', 'nobody'].map((name) => `http://${name}.example/${name}.ts`);
  const playlist = ['#EXTM3U', '#EXT-X-TARGETDURATION:1', ...urls.flatMap((url) => ['#EXTINF:1,', url])];
  const services = new Set();
  const url = await startNode(({ service }) => {
    services.add(service);
    return { base64: btoa(playlist.join('\n')), holders: [], bytes: 1, isLast: true };
  });
  await keepNode({ url });
  await api.planWith(1);
  const own = await tokenFor(['vod']);
  for (const each of urls) expect((await own.get(`/v1/explain?url=${each}`)).service).toBe('vod');
  const { body } = await own.call('POST', '/v1/prewarms', { service: 'vod', playlist: '/a.m3u8' });
  expect((await api.ended(body.id)).progress).toMatchObject({ warmed: 2, skipped: 0 });
  expect([...services]).toEqual(['vod']);
});

it.each([
  [{ services: ['tv'] }, 'services: there is no service "tv"'],
  [{ services: [] }, 'services: '],
  [{ can: ['admin'] }, 'can[0]: must be read, purge or prewarm'],
  [{ name: 'a\nb' }, 'name: must be 1 to 100 printable characters'],
])('is not made of %j', async (changes, detail) => {
  const { call } = await start();
  const { body } = await call('POST', '/v1/tokens', {
    name: 'a',
    services: ['vod'],
    can: ['read'],
    ...changes,
  });
  expect(body).toMatchObject({ status: 400, detail: expect.stringContaining(detail) });
});

it('has a quota of purges, of which long ones use more', async () => {
  const api = await start();
  const { tokenFor } = customers(api);
  const [greedy, other] = [await tokenFor(['vod']), await tokenFor(['vod'])];
  const long = { service: 'vod', path: `/${'a'.repeat(7900)}` };
  for (let count = 0; count < 25; count++)
    expect((await greedy.call('POST', '/v1/purges', long)).status).toBe(202);
  const { status, headers } = await greedy.call('POST', '/v1/purges', long);
  expect([status, Number(headers.get('retry-after')) > 0]).toEqual([429, true]);
  expect((await other.call('POST', '/v1/purges', long)).status).toBe(202);
  expect((await api.call('POST', '/v1/purges', long)).status).toBe(202);
});

it('earns its quota back with time', () => {
  const now = vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => now.mockRestore());
  const quotas = new JobQuotas(undefined);
  const purge = () => quotas.chargePurge({ scope: { token: { id: 't' } }, setHeader() {} }, PURGE);
  for (let count = 0; count < 1000; count++) purge();
  expect(purge).toThrow('try again in 4 s');
  now.mockReturnValue(4000);
  purge();
  expect(purge).toThrow('used up');
});

it('has its prewarm ended when the time is up', async () => {
  const endless = (signal) => sleep(60_000, undefined, { signal });
  await expect(withinPrewarmTime(new AbortController().signal, endless, 1)).rejects.toThrow('start it again');
  await expect(withinPrewarmTime(AbortSignal.abort(), endless)).rejects.toThrow('aborted');
});

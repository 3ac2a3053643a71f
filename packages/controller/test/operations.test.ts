// An operator's work through the API: on files, and through two controllers on one Redis.
import { describe, expect, it } from 'vitest';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { startRedis } from '../../../test/kit/redis.ts';
import { until } from '../../../test/kit/until.ts';
import { config, report } from './fixtures.ts';
import { start } from './harness.ts';

const READ_TOKEN = 'read-secret';
const READER = { authorization: `Bearer ${READ_TOKEN}` };

const service = (id, more = {}) => ({
  hosts: [`${id}.example`],
  origins: [{ url: 'http://127.0.0.1:9' }],
  ...more,
});
const signed = (secret?) => service('paid', { signing: { keys: [{ id: 'k', secret }] } });

describe('on files', () =>
  operations(async () => {
    const controller = await start({ readToken: READ_TOKEN });
    return [controller, controller];
  }));

describeWith(['redis-server'], 'on Redis', () =>
  operations(async () => {
    const redis = await startRedis();
    atEnd(redis.close);
    const pair = await Promise.all([1, 2].map(() => start({ redisUrl: redis.url, readToken: READ_TOKEN })));
    for (const { get } of pair) await until('it has a config', async () => (await get('/v1/config')).sites);
    return pair;
  }),
);

async function walk({ get }, path, name) {
  let page = await get(path);
  const items = page[name];
  while (page.next) {
    page = await get(`${path}&after=${page.next}`);
    items.push(...page[name]);
  }
  return items;
}

function operations(begin) {
  it('loses none of many edits at once, nor their versions or audit entries', async () => {
    const pair = await begin();
    const ids = Array.from({ length: 24 }, (_, at) => `s${at}`);
    const answers = await Promise.all(
      ids.map((id, at) => pair[at % 2].call('PUT', `/v1/services/${id}`, service(id))),
    );
    expect(new Set(answers.map(({ headers }) => headers.get('etag'))).size).toBe(24);
    const services = await walk(pair[0], '/v1/services?limit=10', 'services');
    expect(services.map(({ id }) => id).sort()).toEqual([...ids, 'vod'].sort());
    const versions = await walk(pair[1], '/v1/config/versions?limit=7', 'versions');
    expect(versions.map(({ version }) => version)).toEqual(services.map((_, at) => 25 - at));
    const entries = await walk(pair[0], '/v1/audit?limit=5', 'entries');
    expect(entries.map(({ path }) => path).sort()).toEqual(ids.map((id) => `/v1/services/${id}`).sort());
  });

  it('keeps secrets through edits and a rollback, and never shows them', async () => {
    const [one, two] = await begin();
    const [first, second] = ['hush-hush-hush-first', 'hush-hush-hush-second'];
    const stored = async () =>
      (await two.get('/cluster/v1/config')).config.services[1].signing.keys[0].secret;
    const answers = [await one.call('PUT', '/v1/services/paid', signed(first))];
    for (const path of ['/v1/config', '/v1/services', '/v1/services/paid']) {
      answers.push(await two.call('PUT', path, await one.get(path)));
      expect(answers.at(-1).headers.get('etag')).toBe('"2"');
    }
    answers.push(await one.call('PUT', '/v1/services/paid', signed(second)));
    expect((await two.get('/v1/config/diff')).changes).toEqual([
      { path: 'services[paid].signing.keys[k].secret', change: 'changed' },
    ]);
    await one.call('DELETE', '/v1/services/paid');
    answers.push(await two.call('POST', '/v1/config/rollback', { version: 2 }));
    expect([answers.at(-1).headers.get('etag'), await stored()]).toEqual(['"5"', first]);

    for (const body of [signed(`${first} `), `{"secret": ${first}}`]) {
      answers.push(await one.call('PUT', '/v1/services/paid', body));
      expect(answers.at(-1).status).toBe(400);
    }
    for (const path of ['config/versions/3', 'config/diff?from=1&to=3', 'config/diff?from=3&to=4', 'audit']) {
      answers.push(await one.call('GET', `/v1/${path}`, undefined, READER));
      expect(answers.at(-1).status).toBe(200);
    }
    expect(JSON.stringify(answers)).not.toContain('hush');
  });

  it('drains a node against its own heartbeats, and removes it only once it is down', async () => {
    const [one, two] = await begin();
    await one.beat('a');
    expect((await two.call('POST', '/v1/nodes/a/drain')).body).toMatchObject({
      state: 'draining',
      drained: true,
    });
    await one.beat('a', { instance: 'second' });
    expect(await one.get('/v1/nodes/a')).toMatchObject({ state: 'draining' });
    expect((await one.call('POST', '/v1/nodes/a/undrain')).body).toMatchObject({
      state: 'up',
      drained: false,
    });

    await one.call('POST', '/v1/nodes/a/drain');
    expect((await two.call('DELETE', '/v1/nodes/a')).body).toMatchObject({ status: 409 });
    await one.beat('a', { state: 'down' });
    expect((await two.call('DELETE', '/v1/nodes/a')).status).toBe(204);
    expect((await one.call('POST', '/v1/nodes/a/drain')).status).toBe(404);
    await one.beat('a');
    expect(await two.get('/v1/nodes/a')).toMatchObject({ state: 'up' });
  });

  it('rolls a plan back under a new version, and holds it until told otherwise', async () => {
    const [one, two] = await begin();
    const act = async (action, body?) => (await two.call('POST', `/v1/plan/${action}`, body)).body;
    await one.beat('a');
    const first = await one.planWith(1);
    await one.send(report('a', 1));
    await one.recolor();
    await one.recolor();
    expect(await act('rollback')).toMatchObject({ version: 4, restoredFrom: 2, paused: true });
    expect(await act('rollback')).toMatchObject({ version: 5, restoredFrom: 1, taggedContents: 0 });
    expect(await one.get('/cluster/v1/plan')).toEqual({
      ...first,
      version: 5,
      createdAt: expect.any(Number),
    });
    expect(await act('rollback')).toMatchObject({ status: 404 });

    await one.recolor();
    expect(await one.get('/v1/plan')).toMatchObject({ version: 6, paused: true });
    expect(await act('pin', { version: 3 })).toMatchObject({ version: 7, restoredFrom: 3, pinned: true });
    expect(await act('resume')).toMatchObject({ version: 7, paused: false, pinned: true });
    expect((await one.call('POST', '/v1/recolor')).status).toBe(409);
    expect(await act('rollback')).toMatchObject({ status: 409 });
    expect((await walk(one, '/v1/plans?limit=3', 'plans')).map(({ version }) => version)).toEqual([
      7, 6, 5, 4, 3, 2, 1,
    ]);

    const jobs = await walk(two, '/v1/jobs?kind=recolor&state=done&limit=2', 'jobs');
    expect(jobs.map(({ kind }) => kind)).toEqual(['recolor', 'recolor', 'recolor']);
    expect(jobs[0].createdAt).toBeGreaterThan(jobs[2].createdAt);
    expect((await two.get('/v1/jobs?state=failed')).jobs).toEqual([]);

    await one.beat('b');
    await act('unpin');
    expect(await one.planWith(2)).toMatchObject({ version: 8 });
  });

  it('audits who did what, and who was refused', async () => {
    const [one] = await begin();
    const job = await one.purge({ prefix: '/films/' });
    await one.call('DELETE', '/v1/sites/mars');
    await one.call('POST', '/v1/recolor', undefined, READER);
    await one.call('PUT', '/v1/config', config(), {
      authorization: 'Bearer old',
      'x-forwarded-for': '192.0.2.7',
    });
    expect((await one.get('/v1/audit')).entries).toMatchObject([
      { token: 'none', action: 'putConfig', status: 401, forwardedFor: '192.0.2.7' },
      { token: 'read', action: 'recolor', status: 403 },
      {
        token: 'admin',
        method: 'DELETE',
        path: '/v1/sites/mars',
        status: 404,
        detail: 'there is no site "mars"',
      },
      { address: '127.0.0.1', status: 202, detail: `job ${job}: {"service":"vod","prefix":"/films/"}` },
    ]);
  });
}

it('adds a site with its links, and takes them away with it', async () => {
  const { call, get } = await start();
  expect((await call('PUT', '/v1/sites/north', {})).body.detail).toContain('"north" is cut off');
  await call('PUT', '/v1/sites/north', { links: [{ between: ['north', 'east'] }] });
  await call('PUT', '/v1/links/middle/west', { cost: 4 });
  expect((await get('/v1/config/diff?from=1')).changes).toEqual([
    { path: 'sites[north]', change: 'added', after: { id: 'north', networks: [] } },
    { path: 'links[west/middle].cost', change: 'changed', before: 1, after: 4 },
    { path: 'links[north/east]', change: 'added', after: { between: ['north', 'east'], cost: 1 } },
  ]);
  expect((await call('DELETE', '/v1/sites/north', undefined, { 'if-match': '"2"' })).status).toBe(412);
  expect((await call('DELETE', '/v1/sites/north', undefined, { 'if-match': '"3"' })).status).toBe(204);
  expect((await get('/v1/links')).links).toHaveLength(2);
  await call('PUT', '/v1/sites', { sites: config().sites.toReversed() });
  expect((await get('/v1/config/diff')).changes).toEqual([{ path: 'sites', change: 'reordered' }]);
});

it.each([
  ['PUT', '/v1/sites/west', { id: 'east' }, 400, 'id: must be "west"'],
  ['PUT', '/v1/links/west/east', { between: ['west', 'middle'] }, 400, 'between: must be'],
  ['PUT', '/v1/services', { services: [], next: 'WzFd' }, 400, 'only one page'],
  ['DELETE', '/v1/sites/west', undefined, 400, 'services[0].origins[0].site'],
  ['DELETE', '/v1/links/west/middle', undefined, 400, 'cut off'],
  ['GET', '/v1/sites?limit=1001', undefined, 400, 'query: limit'],
  ['GET', '/v1/jobs?after=nonsense', undefined, 400, 'query: after'],
  ['GET', '/v1/jobs?knd=purge', undefined, 400, 'knd: unknown key'],
  ['POST', '/v1/config/rollback', { version: 9 }, 404, 'there is no config 9'],
  ['POST', '/v1/plan/pin', undefined, 404, 'no plan yet'],
])('refuses %s %s', async (method, path, body, status, detail) => {
  const { call, get } = await start();
  expect((await call(method, path, body)).body).toMatchObject({
    status,
    detail: expect.stringContaining(detail),
  });
  expect(await get('/v1/config')).toEqual(config());
});

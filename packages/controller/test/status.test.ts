import { parseConfig } from '@colorcdn/core';
import { describe, expect, it } from 'vitest';
import { atEnd, scratchDir } from '../../../test/kit/cleanup.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { startRedis } from '../../../test/kit/redis.ts';
import { until } from '../../../test/kit/until.ts';
import { CertificateStore } from '../src/acme/certificate-store.ts';
import { Configuration } from '../src/config/configuration.ts';
import { Followers } from '../src/config-file/followers.ts';
import { Status } from '../src/status/status.ts';
import { openFileStore } from '../src/store/files/open.ts';
import { config, healthReport, heartbeat, outcomes } from './fixtures.ts';
import { start } from './harness.ts';

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3600_000, 24 * 3600_000];
const NOON = Date.parse('2030-01-01T12:00:00Z');
const ORIGIN = 'http://127.0.0.1:9';

const kindsOf = ({ problems }) =>
  problems.map(({ severity, kind, subject }) => `${severity} ${kind} ${subject}`);

/** The edges `a` at west and `b` at east, on a clock that the test moves. */
async function watch(services = ['vod', 'tiny']) {
  const store = await openFileStore(await scratchDir());
  atEnd(() => store.close());
  const configuration = new Configuration(store.documents, async () => []);
  const all = services.map((id) => ({ id, hosts: [`${id}.test`], origins: [{ url: ORIGIN }] }));
  await configuration.seed(parseConfig({ ...config(), services: all }));
  const members = [heartbeat('a', { silentMs: 0 }), heartbeat('b', { site: 'east', silentMs: 0 })];
  let [clock, sequence] = [0, 0];
  const registry = { snapshot: async () => ({ members }), now: async () => clock };
  const certificates = new CertificateStore(store.documents);
  const followers = new Followers(registry.now);
  const status = new Status({ documents: store.documents, configuration, registry, certificates, followers });
  /** Some time later, each edge reports. */
  async function step(ms, a = [], b = [], changes = {}) {
    clock += ms;
    status.inbox.add(healthReport('a', ++sequence, a, changes));
    status.inbox.add(healthReport('b', ++sequence, b, { site: 'east', ...changes }));
    await status.save(NOON + clock);
    return status.read(undefined, NOON + clock);
  }
  return { store, status, members, step, read: (row) => status.read(row, NOON + clock) };
}

describe('judging requests', () => {
  const busy = outcomes({ requests: 1e6 });

  it("shows a small service's outage beside a large one, says since when, and clears", async () => {
    const { step } = await watch();
    const tiny = (errors) => outcomes({ service: 'tiny', requests: 20, errors });
    expect((await step(0, [busy, tiny(0)])).state).toBe('ok');
    await step(5 * SECOND, [busy, tiny(20)]);
    const during = await step(5 * SECOND, [busy, tiny(20)]);
    expect(kindsOf(during)).toEqual(['critical errors service:tiny']);
    expect(during.problems[0].message).toMatch(
      /^Since 12:00:05 UTC, service tiny has failed 40 of 60 recent requests \(67%\), most often with 502 origin-failed\. Look at .*"west"/,
    );
    expect(during.services.map(({ id, state }) => `${id} ${state}`)).toEqual(['tiny critical', 'vod ok']);

    const after = await step(20 * SECOND, [busy, tiny(0)]);
    expect(after).toMatchObject({ state: 'ok', problems: [], past: [{ since: NOON + 5 * SECOND }] });
    expect(after.past[0].message).toContain('From 12:00:05 UTC to 12:00:30 UTC. At its worst: service tiny');
    const relapse = await step(5 * SECOND, [tiny(20)]);
    expect(relapse).toMatchObject({ problems: [{ since: NOON + 5 * SECOND }], past: [] });
  });

  it('sees trouble begin after any amount of good traffic, and end with no traffic at all', async () => {
    const { step } = await watch();
    await step(0, [outcomes({ requests: 2000 })]);
    expect((await step(5 * SECOND, [outcomes({ errors: 50 })])).state).toBe('critical');
    await step(5 * SECOND, [busy]);
    expect((await step(5 * SECOND, [outcomes({ errors: 50 })])).state).toBe('critical');
    expect((await step(61 * SECOND)).state).toBe('ok');
  });

  it('sees a service fail at one small site', async () => {
    const { step } = await watch();
    const failing = [outcomes({ requests: 10, errors: 10 })];
    expect((await step(0, [busy], failing)).problems).toMatchObject([
      {
        severity: 'critical',
        message: expect.stringContaining('service vod at site east has failed 10 of 10'),
      },
    ]);
    const later = await step(6 * SECOND, [busy], failing);
    expect(kindsOf(later).sort()).toEqual(['critical errors service:vod', 'critical errors site:east']);
  });

  it('blames no site for what fails everywhere', async () => {
    const failing = [outcomes({ errors: 50 })];
    const { step } = await watch();
    await step(0, [outcomes({ requests: 4000 })], [outcomes({ requests: 4000 })]);
    await step(20 * SECOND, failing, failing);
    const status = await step(6 * SECOND, failing, failing);
    expect(kindsOf(status)).toEqual(['critical errors service:vod']);
    expect(status.sites.map(({ state }) => state)).toEqual(['errors', 'errors']);
  });

  const missing = (count) => ({ clientErrors: count, causes: [['404 origin-4xx', count]] });
  const slowly = (count) => ({ waits: [100 - count, 0, 0, 0, 0, 0, 0, 0, 0, 0, count] });
  it.each([
    ['a few 404s', missing(15), []],
    ['nothing but a few 404s', { requests: 5, ...missing(5) }, []],
    ['mostly 404s', missing(90), ['warning client-errors service:vod']],
    ['a stray error', { errors: 2 }, []],
    ['some errors', { errors: 5 }, ['warning errors service:vod']],
    ['a few slow answers', slowly(10), []],
    ['mostly slow answers', slowly(60), ['warning slow service:vod']],
    ['a slow origin', { origin: ORIGIN, ...slowly(60) }, [`warning slow origin:vod:${ORIGIN}`]],
    ['an origin that lacks files', { origin: ORIGIN, clientErrors: 90, causes: [['404', 90]] }, []],
    [
      'an origin that denies',
      { origin: ORIGIN, clientErrors: 90, causes: [['403', 90]] },
      [`warning denied origin:vod:${ORIGIN}`],
    ],
    ['a service that the config lacks', { service: 'gone', errors: 100 }, []],
    ['an origin that the config lacks', { origin: 'http://gone.test', errors: 100 }, []],
  ])('judges %s', async (_, changes, expected) => {
    expect(kindsOf(await (await watch()).step(0, [outcomes(changes)]))).toEqual(expected);
  });

  it('gives the times within which half and 95% began', async () => {
    const { total } = await (await watch()).step(0, [outcomes({ waits: [40, 10, 0, 0, 44, 1, 5] })]);
    expect(total).toMatchObject({ p50Ms: 5, p95Ms: 100 });
  });
});

describe('judging nodes and certificates', () => {
  it('gives an edge ten seconds to take a config', async () => {
    const { step, members } = await watch();
    members[1].configVersion = 0;
    expect((await step(0)).problems).toEqual([]);
    expect(kindsOf(await step(10 * SECOND))).toEqual(['warning behind node:b']);
  });

  it('dates a node that is down from its last heartbeat, and takes a drained one for planned', async () => {
    const { step, members } = await watch();
    Object.assign(members[1], { state: 'down', silentMs: 13 * HOUR });
    expect((await step(0)).problems[0].message).toContain(
      'Since 2029-12-31 23:00:00 UTC, node b at site east is down.',
    );
    members[1].drained = true;
    expect((await step(SECOND)).state).toBe('ok');
    members[0].state = 'down';
    expect(kindsOf(await step(SECOND))[0]).toBe('critical no-edge nodes');
  });

  it('makes one problem of many nodes that are down', async () => {
    const { step, members } = await watch();
    for (let at = 0; at < 500; at++) members.push(heartbeat(`n${at}`, { state: 'down', silentMs: MINUTE }));
    expect((await step(0)).problems).toMatchObject([{ message: expect.stringContaining('and 480 more') }]);
  });

  it.each([
    [90, 15, 'ok'],
    [90, 13, 'warning'],
    [6, 2, 'ok'],
    [6, 1, 'warning'],
    [90, -1, 'critical'],
  ])('takes a certificate for %i days with %i left for %s', async (life, left, state) => {
    const { step } = await watch();
    const validTo = NOON + left * DAY;
    const certificates = [{ name: 'a.crt', validFrom: validTo - life * DAY, validTo }];
    const status = await step(0, [], [], { certificates });
    expect([status.state, status.problems.length]).toEqual([state, state === 'ok' ? 0 : 1]);
    expect((await step(SECOND)).state).toBe('ok');
  });
});

describe('the history', () => {
  it('keeps a day, and the worst rows of each period', async () => {
    const names = Array.from({ length: 100 }, (_, at) => `s${at}`);
    const { step, read, store } = await watch([...names, 'tiny']);
    const rows = [
      ...names.map((service) => outcomes({ service })),
      outcomes({ service: 'tiny', requests: 4, errors: 4 }),
    ];
    for (let turn = 0; turn < 10; turn++) await step(5 * HOUR, rows);

    const { history } = await read('service:tiny');
    expect(history.map(({ from, errors }) => [(from - NOON) / HOUR, errors])).toEqual(
      [30, 35, 40, 45, 50].map((hour) => [hour, 4]),
    );
    expect((await read()).history.map(({ requests }) => requests)).toEqual(Array(5).fill(10_004));
    await step(MINUTE);
    const { entries } = JSON.parse(
      Buffer.from((await store.documents.read('status-history')).body).toString(),
    );
    expect(entries.map(({ rows }) => rows.length)).toEqual([60, 60, 60, 60]);
  });

  it('lists a limited number of problems, now and past', async () => {
    const names = Array.from({ length: 250 }, (_, at) => `s${at}`);
    const { step } = await watch(names);
    const during = await step(
      0,
      names.map((service) => outcomes({ service, errors: 50 })),
    );
    expect([during.problems.length, during.omitted]).toEqual([200, 50]);
    expect((await step(2 * MINUTE)).past).toHaveLength(100);
    expect((await step(DAY + MINUTE)).past).toEqual([]);
  });
});

const sendHealth = (api, report) => api.call('POST', '/cluster/v1/health', report);
const requestsIn = ({ history }) => history.reduce((sum, { requests }) => sum + requests, 0);

describe('the API', () => {
  it('calls an edge that sends no health reports unknown', async () => {
    const api = await start();
    await Promise.all([api.beat('a'), api.beat('old', { site: 'east' })]);
    await sendHealth(api, healthReport('a', 1, [outcomes()]));
    const status = await api.get('/v1/status');
    expect(kindsOf(status)).toEqual(['unknown unreported node:old']);
    expect(status).toMatchObject({
      state: 'unknown',
      services: [{ state: 'unknown', requests: 100 }],
      sites: [
        { id: 'east', state: 'unknown' },
        { id: 'west', state: 'ok' },
      ],
    });
    expect((await api.call('GET', '/v1/status?history=vod')).body.detail).toContain(
      'no row has the subject "vod"',
    );
  });

  it('notices a node that is locked out, and takes no word from strangers', async () => {
    const api = await start();
    const refused = async (body) => {
      const answer = await api.call('POST', '/cluster/v1/heartbeat', body, { authorization: 'Bearer wrong' });
      expect(answer.status).toBe(401);
    };
    await Promise.all([api.beat('a'), api.beat('b', { state: 'down' }), api.beat('c', { state: 'down' })]);
    await sendHealth(api, healthReport('a', 1));
    await api.get('/v1/status');
    for (const body of ['{', ' '.repeat(20_000), heartbeat('CALL-555-0100'), heartbeat('a')])
      await refused(body);
    await refused(heartbeat('c', { url: 'http://CALL-555-0100.example' }));
    await refused(heartbeat('b', { site: 'CALL-555-0100' }));

    const status = await until('b is locked out', async () => {
      await api.beat('a');
      const answer = await api.get('/v1/status');
      return answer.problems.some(({ kind }) => kind === 'locked-out') && answer;
    });
    expect(kindsOf(status)).toEqual([
      'warning locked-out node:b',
      'warning down node:c',
      'notice wrong-token controller',
    ]);
    expect(status.past).toEqual([]);
    expect(JSON.stringify(status)).not.toMatch(/555-0100/);
  });

  it('keeps its history over a restart, and counts a repeated report once', async () => {
    const first = await start();
    const report = healthReport('a', 1, [outcomes()]);
    await sendHealth(first, report);
    await first.close();
    const second = await start(first.options);
    for (const each of [report, { ...report, sequence: 2 }]) await sendHealth(second, each);
    expect(requestsIn(await second.get('/v1/status'))).toBe(200);
  });
});

describeWith(['redis-server'], 'controllers that share Redis', () => {
  it('count each report once, wherever and in whatever order it arrives', async () => {
    const redis = await startRedis();
    atEnd(redis.close);
    const both = [await start({ redisUrl: redis.url }), await start({ redisUrl: redis.url })];
    const report = (sequence) => healthReport('a', sequence, [outcomes({ errors: 10 })]);
    await until('both have a config', async () => (await both[1].get('/v1/status')).services.length === 1);
    for (const sequence of [2, 4, 4, 5]) await sendHealth(both[0], report(sequence));
    for (const sequence of [1, 2, 3, 5]) await sendHealth(both[1], report(sequence));
    await Promise.all(both.map((api) => api.close()));

    const status = await (await start({ redisUrl: redis.url })).get('/v1/status');
    expect([requestsIn(status), status.total.errors, status.state]).toEqual([500, 50, 'critical']);
  });
});

import { join } from 'node:path';
import { expect, it } from 'vitest';
import { makeAuthority, tlsDirWith } from '../kit/certificates.ts';
import { atEnd } from '../kit/cleanup.ts';
import { controllerWith } from '../kit/controllers.ts';
import { describeWith } from '../kit/programs.ts';
import { startRedis } from '../kit/redis.ts';
import { until } from '../kit/until.ts';

const PASSWORD = 'p@ss/word%-for-redis';
const env = { COLORCDN_REDIS_PASSWORD: `${PASSWORD}\n` };
const OTHER = 'another-for-redis';
const ownPassword = { COLORCDN_REDIS_SENTINEL_PASSWORD: OTHER };
const QUESTIONS = '+sentinel|get-master-addr-by-name +sentinel|sentinels';

const config = {
  sites: [{ id: 'a' }],
  services: [{ id: 'vod', hosts: ['*'], origins: [{ url: 'http://127.0.0.1:9' }] }],
};

/** Starts servers that speak only TLS and by default want the password. */
async function guardedServers() {
  const authority = await makeAuthority();
  const dir = await tlsDirWith(authority.issue('redis', ['127.0.0.1']));
  const guards = (port) => [
    'port 0',
    `tls-port ${port}`,
    `tls-cert-file "${join(dir, 'edge.crt')}"`,
    `tls-key-file "${join(dir, 'edge.key')}"`,
    `tls-ca-cert-file "${authority.file}"`,
    'tls-auth-clients no',
    'tls-replication yes',
    'repl-diskless-sync-delay 0',
  ];
  const password = [`requirepass "${PASSWORD}"`, `masterauth "${PASSWORD}"`];
  async function start(lines = [], mode = [], login = password) {
    const server = await startRedis((port) => [...guards(port), ...login, ...lines], mode);
    atEnd(() => server.close());
    return server;
  }
  return { ca: authority.file, start };
}

describeWith(['redis-server'], "an operator's own Redis", () => {
  it('is followed to its replica when the primary freezes, over TLS and with a password', {
    timeout: 90_000,
  }, async () => {
    const { ca, start } = await guardedServers();
    const primary = await start();
    const replica = await start([`replicaof 127.0.0.1 ${primary.port}`]);
    await replica.line(/MASTER <-> REPLICA sync: Finished with success/);
    const watch = [
      `sentinel monitor cdn 127.0.0.1 ${primary.port} 1`,
      `sentinel auth-pass cdn "${PASSWORD}"`,
      'sentinel down-after-milliseconds cdn 1000',
      'sentinel failover-timeout cdn 2000',
    ];
    const [frozen, sentinel] = [await start(), await start(watch, ['--sentinel'])];
    frozen.signal('SIGSTOP');
    const sentinels = `127.0.0.1:${frozen.port},127.0.0.1:${sentinel.port}`;
    const controller = await controllerWith(
      { 'redis-sentinels': sentinels, 'redis-master': 'cdn', 'redis-ca': ca },
      env,
    );
    const { admin } = controller;
    await controller.start();
    await until('the primary takes a config', () => admin.call('PUT', '/v1/config', config));
    expect((await admin.runJob('/v1/recolor')).state).toBe('done');

    primary.signal('SIGSTOP');
    await sentinel.line(/\+switch-master cdn/);
    expect(await until('the replica answers', () => admin.get('/v1/config'))).toMatchObject(config);
    expect((await admin.runJob('/v1/recolor')).state).toBe('done');
    expect(controller.output).not.toContain(PASSWORD);
  });

  /** A primary whose only user is `cdn`, and a controller that looks for it through a sentinel with these lines. */
  async function behindSentinel() {
    const { ca, start } = await guardedServers();
    const primary = await start(['user default off', `user cdn on ">${PASSWORD}" ~* &* +@all`], [], []);
    const watch = [
      `sentinel monitor cdn 127.0.0.1 ${primary.port} 1`,
      'sentinel auth-user cdn cdn',
      `sentinel auth-pass cdn "${PASSWORD}"`,
    ];
    return async (lines, flags = {}, variables = {}) => {
      const { port } = await start([...watch, ...lines], ['--sentinel'], []);
      const redis = `rediss://cdn:${encodeURIComponent(PASSWORD)}@sentinels`;
      const place = { redis, 'redis-sentinels': `127.0.0.1:${port}`, 'redis-master': 'cdn', 'redis-ca': ca };
      const controller = await controllerWith({ ...place, ...flags }, variables);
      await controller.start();
      return controller;
    };
  }

  const onlyUser = (name, password, rights = `+hello +subscribe &+switch-master ${QUESTIONS}`) => [
    'user default off',
    `user ${name} on ">${password}" ${rights}`,
  ];

  it.each(
    [
      ["the primary's user", onlyUser('cdn', PASSWORD)],
      ["the primary's user with another password", onlyUser('cdn', OTHER), {}, ownPassword],
      ['a user of its own', onlyUser('finder', OTHER), { 'redis-sentinel-user': 'finder' }, ownPassword],
      ['only a password of its own', [`requirepass "${OTHER}"`], {}, ownPassword],
      ["only the primary's password", [`requirepass "${PASSWORD}"`]],
      ['no password', []],
    ].map(([name, ...setup]) => ({ name, setup })),
  )('runs jobs as an ACL user, behind a sentinel with $name', { timeout: 60_000 }, async ({ setup }) => {
    const controller = await (await behindSentinel())(...setup);
    await until('the primary takes a config', () => controller.admin.call('PUT', '/v1/config', config));
    expect((await controller.admin.runJob('/v1/recolor')).state).toBe('done');
    await controller.stop();
  });

  it('says whether a sentinel or the primary refuses a user', { timeout: 90_000 }, async () => {
    const controllerFor = await behindSentinel();
    const cases = [
      ['a sentinel answers WRONGPASS: check --redis-sentinel-user', onlyUser('finder', PASSWORD)],
      ['a sentinel answers NOPERM: allow its user', onlyUser('cdn', PASSWORD, '+hello')],
      [
        'WRONGPASS: check COLORCDN_REDIS_PASSWORD, and any user',
        [],
        { redis: 'rediss://nobody@sentinels' },
        env,
      ],
    ];
    for (const [reason, ...setup] of cases) {
      const controller = await controllerFor(...setup);
      await until(`/readyz says "${reason}"`, async () =>
        (await (await fetch(`${controller.url}/readyz`)).text()).includes(reason),
      );
      await controller.stop();
      expect(controller.output).not.toContain('for-redis');
    }
  });

  it('is refused with the reason, and never with the password', { timeout: 60_000 }, async () => {
    const { ca, start } = await guardedServers();
    const { port } = await start();
    const url = (password, db = 0) => `rediss://:${encodeURIComponent(password)}@127.0.0.1:${port}/${db}`;
    const cases = [
      [{ redis: url(`not-${PASSWORD}`), 'redis-ca': ca }, 'WRONGPASS: check COLORCDN_REDIS_PASSWORD'],
      [{ redis: url(PASSWORD) }, 'certificate'],
      [{ redis: url(PASSWORD, 99), 'redis-ca': ca }, 'DB index is out of range'],
    ];
    await Promise.all(
      cases.map(async ([flags, reason]) => {
        const controller = await controllerWith({ ...flags, 'log-level': 'trace' });
        await controller.start();
        await until(`the log says "${reason}"`, () => controller.output.includes(reason));
        const answer = await controller.admin.send('PUT', '/v1/config', config);
        expect(answer.status).toBe(503);
        expect(controller.output + (await answer.text())).not.toContain('for-redis');
      }),
    );
  });
});

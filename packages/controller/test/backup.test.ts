import { expect, it } from 'vitest';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { startRedis } from '../../../test/kit/redis.ts';
import { until } from '../../../test/kit/until.ts';
import { DOCUMENT_NAMES, stamped } from '../src/store/store.ts';
import { serviceNamed } from './customers.ts';
import { config, report } from './fixtures.ts';
import { start, TOKENS } from './harness.ts';

const [OLD_SECRET, SECRET] = ['the-first-signing-secret', 'the-second-signing-secret'];

function signedWith(secret) {
  const plain = config();
  return { ...plain, services: [{ ...plain.services[0], signing: { keys: [{ id: 'k', secret }] } }] };
}

const secretAt = async ({ get }) =>
  (await get('/cluster/v1/config')).config.services[0].signing.keys[0].secret;

describeWith(['redis-server'], 'an export', () => {
  it('moves every document from files to Redis, and shows no secret on the way', async () => {
    const files = await start({ seed: signedWith(OLD_SECRET) });
    await files.call('PUT', '/v1/config', {
      ...signedWith(SECRET),
      services: [...signedWith(SECRET).services, serviceNamed('live')],
      coloring: config({ reportEvery: '500ms' }).coloring,
    });
    await Promise.all([files.beat('a'), files.beat('b')]);
    await files.planWith(2);
    await files.send(report('a', 1));
    await files.recolor();
    await files.call('POST', '/v1/nodes/b/drain');
    await files.call('POST', '/v1/plan/pin');
    await files.send(report('a', 2, 30));
    await files.purge({ path: '/gone' });
    await files.call('POST', '/v1/tokens', { name: 'a', services: ['vod'], can: ['read'] });
    const backup = await until('the statistics have a history', async () => {
      const file = await files.get('/v1/export');
      return file.documents['stats-history'] && file;
    });
    expect(backup.config.services[0].signing).toEqual({ keys: [{ id: 'k' }] });
    expect(Object.keys(backup.documents)).not.toContain('config-history');

    const redis = await startRedis();
    atEnd(() => redis.close());
    const moved = await start({ redisUrl: redis.url });
    const { body } = await moved.call('POST', '/v1/import', backup);
    // Those of ACME are in test/cluster/acme.test.ts.
    const ofAcme = ['acme-accounts', 'certificates', 'roll-call'];
    expect([...body.documents, ...ofAcme].sort()).toEqual([...DOCUMENT_NAMES].sort());
    expect(await moved.get('/cluster/v1/config')).toEqual(await files.get('/cluster/v1/config'));
    for (const path of ['/v1/plan', '/v1/plans'])
      expect(await moved.get(path)).toEqual(await files.get(path));
    expect((await moved.beat('b')).body.purges).toMatchObject([{ path: '/gone' }]);
    expect((await moved.get('/v1/nodes/b')).state).toBe('draining');
    const actions = (await moved.get('/v1/audit')).entries.map(({ action }) => action);
    expect([actions[0], actions.at(-1)]).toEqual(['importState', 'putConfig']);

    expect((await moved.call('POST', '/v1/import', backup)).body.configVersion).toBe(2);
    expect((await moved.get('/v1/stats')).total).toMatchObject({ requests: 8 });
    await moved.call('POST', '/v1/config/rollback', { version: 1 });
    expect(await secretAt(moved)).toBe(OLD_SECRET);
    await moved.call('POST', '/v1/plan/unpin');
    await moved.recolor();
    expect(JSON.parse(atob((await moved.get('/v1/export')).documents.demand.body)).contents).toHaveLength(30);
  });
});

it('opens an export by the extra cluster token, and seals none with it', async () => {
  const backup = await (await start({ seed: signedWith(SECRET) })).get('/v1/export');
  const changing = await start({ clusterToken: 'the-new-one', extraClusterToken: TOKENS.cluster });
  expect((await changing.call('POST', '/v1/import', backup)).status).toBe(200);
  expect(await secretAt(changing)).toBe(SECRET);
  const changed = await start({ clusterToken: 'the-new-one' });
  expect((await changed.call('POST', '/v1/import', await changing.get('/v1/export'))).status).toBe(200);
});

it('refuses a faulty export whole, and restores a sound one under a new version', async () => {
  const source = await start({ seed: signedWith(SECRET) });
  await source.beat('a');
  await source.planWith(1);
  const backup = await source.get('/v1/export');
  const target = await start({ clusterToken: 'another', readToken: 'reader' });
  await target.call('PUT', '/v1/config', config({ colors: 3 }));
  const withOldToken = { 'export-cluster-token': TOKENS.cluster };
  const withPlan = (plan) => ({ ...backup, documents: { plan } });
  const restamped = (text) => ({ ...stamped('{}', Buffer.from(text)), body: btoa(text) });

  for (const [file, fault] of [
    [JSON.stringify(backup).slice(0, -9), 'export: is not JSON'],
    [config(), 'a config alone goes to PUT /v1/config'],
    [{ ...backup, format: 2 }, 'has format 2, and this release reads 1'],
    [{ ...backup, documents: { future: backup.documents.plan } }, 'future'],
    [withPlan({ ...backup.documents.plan, head: '{}' }), 'documents.plan: wrong checksum'],
    [withPlan(restamped('{"format":2}')), 'documents.plan: its body: format'],
    [withPlan(restamped('{"format":1}')), 'documents.plan'],
    [{ ...backup, secrets: undefined }, 'a new key needs a secret'],
    [{ ...backup, config: config({ schedule: '61 * * * *' }) }, 'not a valid cron line'],
  ]) {
    const { body } = await target.call('POST', '/v1/import', file, withOldToken);
    expect(body).toMatchObject({ status: 400, detail: expect.stringContaining(fault) });
  }
  expect((await target.call('POST', '/v1/import', backup)).body.detail).toContain('another cluster token');
  expect((await target.call('GET', '/v1/export', undefined, { authorization: 'Bearer reader' })).status).toBe(
    403,
  );
  expect((await target.call('GET', '/v1/config')).headers.get('etag')).toBe('"2"');
  expect((await target.call('GET', '/v1/plan')).status).toBe(404);

  const savedByPowerShell = Buffer.from(
    `\ufeff${JSON.stringify(backup, null, 2).replaceAll('\n', '\r\n')}`,
    'utf16le',
  );
  expect((await target.call('POST', '/v1/import', savedByPowerShell, withOldToken)).body.configVersion).toBe(
    3,
  );
  const served = await target.call('GET', '/cluster/v1/config', undefined, {
    authorization: 'Bearer another',
  });
  expect(served.body.config).toEqual(signedWith(SECRET));
  expect((await target.get('/v1/config/versions/2')).coloring.colors).toBe(3);
});

it("takes a node's config only in place of a seed or of another node's older one", async () => {
  const { call, get } = await start();
  const offer = async (version, colors) => {
    await call('POST', '/cluster/v1/config-offers', { version, config: config({ colors }) });
    const stored = await get('/cluster/v1/config');
    return [stored.version, stored.config.coloring.colors];
  };
  expect(await offer(1, 3)).toEqual([2, 3]);
  expect(await offer(2, 4)).toEqual([3, 4]);
  expect(await offer(7, 5)).toEqual([7, 5]);
  expect(await offer(6, 6)).toEqual([7, 5]);
  await call('PUT', '/v1/config', config({ colors: 8 }));
  expect(await offer(20, 6)).toEqual([21, 8]);
});

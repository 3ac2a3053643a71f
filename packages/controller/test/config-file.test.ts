import { Redis } from 'ioredis';
import { expect, it } from 'vitest';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { keptLog } from '../../../test/kit/logs.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { startRedis } from '../../../test/kit/redis.ts';
import { until } from '../../../test/kit/until.ts';
import { config } from './fixtures.ts';
import { start } from './harness.ts';

const PATH = '/etc/colorcdn/cdn.yaml';
const REFUSED = { refusal: `${PATH}:3: sites[0].network: unknown key` };

const copyOf = (config) => ({ config, modifiedAt: Date.now(), warnings: [] });
const withColors = (colors: number) => copyOf(config({ colors }));

async function follow(first, changes = {}) {
  const log = keptLog();
  let [reading, reads] = [first, 0];
  const read = async () => {
    reads++;
    return reading;
  };
  const api = await start({
    seed: undefined,
    configSource: { path: PATH, read },
    logger: log.logger,
    ...changes,
  });
  return {
    ...api,
    logged: (text: string) => log.text().split(text).length - 1,
    /** Resolves once two whole rounds have had it. */
    async sees(next) {
      reading = next;
      const enough = reads + 3;
      await until('the controller has read the file', () => reads >= enough);
    },
    colors: async () => (await api.get('/v1/config')).coloring.colors,
    versions: async () => (await api.get('/v1/config/versions')).versions.map(({ version }) => version),
    problem: async (kind: string) =>
      (await api.get('/v1/status')).problems.find((each) => each.kind === kind),
  };
}

it('refuses every route that would change the config, and no other', async () => {
  const api = await follow(withColors(2));
  const { sites, links, services } = config();
  const bodies = {
    putConfig: config(),
    previewConfig: config({ colors: 3 }),
    rollBackConfig: { version: 1 },
    putSites: { sites },
    putLinks: { links },
    putServices: { services },
    putService: services[0],
    importState: await api.get('/v1/export'),
  };
  const answers = {};
  for (const [path, operations] of Object.entries((await api.get('/openapi.json')).paths)) {
    for (const [method, { operationId }] of Object.entries(operations)) {
      if (method === 'get') continue;
      const target = path.replace(/{\w+}/g, 'x');
      answers[operationId] = (await api.call(method.toUpperCase(), target, bodies[operationId] ?? {})).body;
    }
  }
  expect(
    Object.keys(answers)
      .filter((id) => answers[id].code === 'config-from-file')
      .sort(),
  ).toEqual(
    `importState putConfig putLink putLinks putService putServices putSite putSites
      removeLink removeService removeSite rollBackConfig`.split(/\s+/),
  );
  expect(answers.putConfig).toMatchObject({ status: 409, detail: expect.stringContaining(PATH) });
  expect(answers.previewConfig.changes).toHaveLength(1);
  expect(await api.versions()).toEqual([1]);
});

it('names the file in the history and the audit log, with the warnings of a PUT', async () => {
  const api = await follow(withColors(2));
  await api.sees(copyOf({ ...config(), services: [] }));
  expect((await api.get('/v1/config/versions')).versions).toMatchObject([{ file: PATH }, { file: PATH }]);
  expect((await api.get('/v1/audit')).entries[0]).toMatchObject({
    token: 'file',
    path: PATH,
    detail: expect.stringMatching(/^made config 2; this removes services.*"vod"/),
  });
  expect((await api.problem('config-warning')).message).toContain('config 2: this removes services');
});

it('keeps the last good config through a bad file and a restart, and shows that until it is mended', async () => {
  const first = await follow(withColors(3));
  await first.sees(REFUSED);
  expect(first.logged(`refused the config file, so config 1 stays in force: ${REFUSED.refusal}`)).toBe(1);
  await first.close();

  const api = await follow(REFUSED, { dataDir: first.options.dataDir });
  expect(await api.colors()).toBe(3);
  expect((await api.problem('config-refused')).message).toContain(REFUSED.refusal);
  expect(await api.get('/metrics')).toContain('config_file_refused 1');
  await api.sees(withColors(3));
  expect(await api.problem('config-refused')).toBeUndefined();
  expect(await api.get('/metrics')).toContain('config_file_refused 0');
  expect(await api.versions()).toEqual([1]);
});

it("takes a node's config only while the store is empty and the file is bad", async () => {
  const api = await follow(REFUSED);
  const offer = (version, colors) =>
    api.call('POST', '/cluster/v1/config-offers', { version, config: config({ colors }) });
  expect((await api.get('/v1/config')).detail).toContain(REFUSED.refusal);
  await offer(7, 3);
  expect(await api.colors()).toBe(3);
  await api.sees(withColors(3));
  await offer(9, 4);
  expect([await api.colors(), (await api.versions())[0]]).toEqual([3, 10]);
  expect(api.logged('the store had lost the config')).toBe(1);
});

it('holds back a file that a running edge is too old for, until that edge is upgraded', async () => {
  const api = await follow(withColors(2));
  const services = [{ ...config().services[0], rules: [{ ttl: '1s' }] }];
  await api.beat('old');
  const seen = api.sees(copyOf({ ...config(), services }));
  await until('the file is refused', async () => {
    await api.beat('old');
    return (await api.problem('config-refused'))?.message.includes(
      'upgrade or stop these nodes first: "old"',
    );
  });
  await api.beat('old', { protocol: 2 });
  await seen;
  await until('the file applies', async () => (await api.get('/v1/services/vod')).rules);
});

describeWith(['redis-server'], 'controllers on one Redis', () => {
  async function shared() {
    const redis = await startRedis();
    atEnd(() => redis.close());
    return { redisUrl: redis.url };
  }

  it('agree on a copy through lag, a restart, an emptied Redis and a revert', async () => {
    const options = await shared();
    const old = withColors(2);
    const [early, late] = [await follow(old, options), await follow(old, options)];
    await until('the file applies', async () => (await early.colors()) === 2);
    await early.sees(old);
    await early.sees(withColors(3));
    await until('the change applies', async () => (await late.colors()) === 3);
    await late.close();
    const restarted = await follow(old, options);
    await until('the old copy is passed over', async () =>
      (await restarted.get('/metrics')).includes('config_file_differs 1'),
    );

    const client = new Redis(options.redisUrl);
    await client.flushall().finally(() => client.disconnect());
    await restarted.sees(old);
    await until('the config is back', async () => (await restarted.colors()) === 3);

    await early.sees(withColors(2));
    await until('the revert applies', async () => (await restarted.colors()) === 2);
    expect((await restarted.versions())[0]).toBe(3);
  });

  it('refuse writes at one that does not follow, until the last follower has stopped', async () => {
    const options = await shared();
    const other = await start({ ...options, seed: undefined });
    const follower = await follow(withColors(2), options);
    await until('the file applies', async () => (await other.get('/v1/config')).coloring);
    const put = () => other.call('PUT', '/v1/config', config({ colors: 5 }));
    expect((await put()).body.code).toBe('config-from-file');
    await follower.close();
    expect((await put()).status).toBe(200);

    const again = await follow(withColors(2), options);
    await until('it warns', () => again.logged('replaces config 2, which was made through the API'));
    expect(await again.colors()).toBe(2);
  });
});

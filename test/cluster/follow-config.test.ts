import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Admin } from '../kit/admin.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { controllerWith } from '../kit/controllers.ts';
import { runInProcess } from '../kit/in-process.ts';
import { freePort } from '../kit/ports.ts';
import { describeWith } from '../kit/programs.ts';
import { startRedis } from '../kit/redis.ts';
import { hasRelease, releasedProgram } from '../kit/released.ts';
import { ADMIN_TOKEN, CLUSTER_TOKEN, ServiceProcess } from '../kit/service.ts';
import { until } from '../kit/until.ts';

const SECRET = 'a-secret-that-is-long-enough';
const TEXT = `sites: [{ id: a }]
services:
  - id: vod
    hosts: [video.example]
    origins: [{ url: "http://127.0.0.1:9" }]
    signing: { keys: [{ id: k, secret: { fromFile: key } }] }
`;

async function checkout() {
  const cwd = await scratchDir();
  async function put(name: string, text: string) {
    await writeFile(join(cwd, 'next'), text);
    await rename(join(cwd, 'next'), join(cwd, name));
  }
  await put('cdn.yaml', TEXT);
  await put('key', `${SECRET}\n`);
  const run = (url: string, line: string) =>
    runInProcess(line.split(' '), {
      cwd,
      env: { COLORCDN_CONTROLLER: url, COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN },
    });
  return { config: join(cwd, 'cdn.yaml'), put, run };
}

async function secretAt(url: string): Promise<string> {
  const headers = { authorization: `Bearer ${CLUSTER_TOKEN}` };
  const { config } = await (await fetch(`${url}/cluster/v1/config`, { headers })).json();
  return config.services[0].signing.keys[0].secret;
}

it('follows a file and its secret, and tells the operator what it refuses', async () => {
  const { config, put, run } = await checkout();
  const controller = await controllerWith({ config }, { COLORCDN_FOLLOW_CONFIG: 'true' });
  const { url } = controller;
  await controller.start();
  expect(await secretAt(url)).toBe(SECRET);
  await put('key', `new-${SECRET}`);
  await until('the new secret applies', async () => (await secretAt(url)) === `new-${SECRET}`);
  expect((await run(url, 'config history')).stdout).toContain(config);
  expect(await run(url, 'services remove vod')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`the config follows the file ${config}`),
  });

  await put('cdn.yaml', TEXT.replace('hosts', 'host'));
  await until('the file is refused', async () =>
    (await run(url, 'status')).stdout.includes('services[0].host: unknown key. Config 2 stays in force'),
  );
  expect(controller.output).not.toContain(SECRET);
}, 90_000);

it('resolves references for a seed and for the caller, but never for the API', async () => {
  const { config, put, run } = await checkout();
  const controller = await controllerWith({ config }, { COLORCDN_FOLLOW_CONFIG: 'false' });
  const { url, admin } = controller;
  await controller.start();
  expect(await secretAt(url)).toBe(SECRET);
  await put('key', `new-${SECRET}`);
  expect((await run(url, 'config set cdn.yaml')).code).toBe(0);
  expect(await secretAt(url)).toBe(`new-${SECRET}`);

  const signing = { keys: [{ id: 'k', secret: { fromFile: join(config, '../key') } }] };
  const service = { ...(await admin.get('/v1/services/vod')), signing };
  await put('key', `third-${SECRET}`);
  expect((await admin.send('PUT', '/v1/services/vod', service)).status).toBe(400);
  await put('all.json', JSON.stringify([service]));
  expect((await run(url, 'services replace all.json')).code).toBe(0);
  expect(await secretAt(url)).toBe(`third-${SECRET}`);

  await put('cdn.yaml', TEXT.replace('fromFile: key', 'fromEnv: KEY'));
  const stderr = expect.stringContaining('the variable KEY is not set');
  expect(await run(url, 'config check cdn.yaml')).toMatchObject({ code: 0, stderr });
  for (const line of ['config check cdn.yaml --require-secrets', 'config set cdn.yaml'])
    expect(await run(url, line)).toMatchObject({ code: 1, stderr });
});

describeWith(['redis-server'], 'beside a controller of the release', () => {
  it.skipIf(!hasRelease)(
    'undoes what that one writes, says so, and leaves it a store that it can read',
    async () => {
      const redis = await startRedis();
      atEnd(() => redis.close());
      const { config } = await checkout();
      const follower = await controllerWith({ config, redis: redis.url, 'follow-config': 'true' });
      const flags = { listen: await freePort(), data: await scratchDir(), redis: redis.url };
      const released = new ServiceProcess('controller', flags, {}, await releasedProgram());
      await Promise.all([follower.start(), released.start()]);
      const old = new Admin(`http://127.0.0.1:${flags.listen}`);
      const inForce = await until('the file applies', () => old.get('/v1/config'));

      await old.call('PUT', '/v1/config', { ...inForce, services: [] });
      await until('the status tells of it', async () =>
        (await follower.admin.get('/v1/status')).problems.some(({ kind }) => kind === 'config-undone'),
      );
      expect(await old.get('/v1/config')).toEqual(inForce);
      expect((await old.get('/v1/audit')).entries.map(({ detail }) => detail)).toContainEqual(
        expect.stringContaining('made config 3; this replaces config 2'),
      );
    },
    180_000,
  );
});

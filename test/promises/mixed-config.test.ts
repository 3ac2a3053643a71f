// Rules and secrets in a fleet that still has real processes of the released version.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Admin } from '../kit/admin.ts';
import { scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { hasRelease } from '../kit/released.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { ADMIN_TOKEN } from '../kit/service.ts';
import { colorcdn } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';
import { freeAddress, layOutUpgrade } from './kit/fleet.ts';

const OPEN_HOST = 'open.cdn.test';

async function layOutFleet() {
  const origin = await ScriptedOrigin.start();
  const controller = await layOutUpgrade('controller');
  const edge = (id: string) =>
    layOutUpgrade('edge', { controller: controller.url, id, site: id, capacity: '64MiB' });
  const signed = { signing: { keys: [{ id: 'k', secret: 'hush-0123456789abcdef' }] } };
  const configWith = (vod = {}, link = {}) => ({
    sites: [{ id: 'a' }, { id: 'b', networks: ['127.0.0.0/8'] }],
    links: [{ between: ['a', 'b'], ...link }],
    services: [
      { id: 'vod', hosts: [HOST], origins: [{ url: origin.url }], ...vod },
      { id: 'open', hosts: [OPEN_HOST], origins: [{ url: origin.url }] },
      { id: 'paid', hosts: ['paid.cdn.test'], origins: [{ url: origin.url }], ...signed },
    ],
  });
  return {
    controller,
    admin: new Admin(controller.url),
    a: await edge('a'),
    b: await edge('b'),
    resolver: await layOutUpgrade('resolver', { controller: controller.url, dns: await freeAddress() }),
    path: origin.add('a.ts', file(Buffer.from('film'))).path,
    configWith,
    ruled: configWith({
      hosts: [HOST, `*.${HOST}`],
      origins: [{ url: origin.url, headers: { 'X-Key': 'hush-origin' } }],
      rules: [{ match: { paths: ['/staff/**'] }, allow: ['192.0.2.0/24'] }],
    }),
  };
}

describe.skipIf(!hasRelease)(
  'rules beside the release (needs git and its history)',
  { timeout: 90_000 },
  () => {
    let fleet: Awaited<ReturnType<typeof layOutFleet>>;

    beforeAll(async () => {
      fleet = await layOutFleet();
    }, 180_000);

    const nodeB = () => fleet.admin.get('/v1/nodes/b').catch(() => ({}));
    const untilB = (what: string, holds) => until(`edge b ${what}`, async () => holds(await nodeB()));
    const untilRoutedTo = ({ url }: { url: string }) =>
      until(`viewers are sent to ${url}`, async () =>
        (await view(fleet.resolver, fleet.path)).headers.location?.startsWith(url),
      );

    it('a dry run writes nothing to an old controller, which opens a store without new keys', async () => {
      const { controller, admin, configWith } = fleet;
      await controller.new.start();
      await admin.call('PUT', '/v1/config', configWith());
      await controller.new.kill();
      await controller.old.start();
      const path = join(await scratchDir(), 'config.json');
      await writeFile(path, JSON.stringify(configWith({}, { cost: 7 })));
      const env = { COLORCDN_CONTROLLER: controller.url, COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN };
      const job = colorcdn(['config', 'set', path, '--dry-run'], { env });
      expect(await job.ended).toBe(1);
      expect(job.stderr).toContain('/v1/config/dry-run');
      expect((await admin.get('/v1/config')).links[0].cost).toBe(1);
    });

    it('a new resolver saves no secret that an old controller sends', async () => {
      const { controller, resolver } = fleet;
      await resolver.new.start();
      expect(await until('the config is saved', resolver.saved)).not.toContain('hush');
      await Promise.all([resolver.new.kill(), controller.old.kill()]);
    });

    it('old nodes follow a change with a link capacity, and rules are refused', async () => {
      const { controller, admin, a, b, resolver, configWith, ruled } = fleet;
      await controller.new.start();
      await Promise.all([a.new.start(), b.old.start(), resolver.old.start()]);
      await admin.call('PUT', '/v1/config', configWith({}, { capacity: '100Gbps' }));
      await untilB('has the config', ({ configVersion }) => configVersion === 2);
      await untilRoutedTo(b);
      await expect(admin.call('PUT', '/v1/config', ruled)).rejects.toThrow(/409.*first: \\"b\\"/);
    });

    it('an old edge that was down refuses the service with rules, and gets no viewers', async () => {
      const { controller, admin, a, b, resolver, ruled, path } = fleet;
      expect((await view(b, path)).status).toBe(200);
      await b.old.kill();
      await untilB('is down', ({ state }) => state === 'down');
      await admin.call('PUT', '/v1/config', ruled);
      await b.old.start();
      await untilB('has the config', ({ configVersion }) => configVersion === 3);
      expect(await nodeB()).toMatchObject({ state: 'draining', needsUpgradeFor: ['vod'] });
      expect((await view(b, path)).status).toBe(403);
      expect((await view(b, path, { host: OPEN_HOST })).status).toBe(200);
      await until('the log tells', () => controller.new.output.includes('node needs an upgrade'));
      await until('the old resolver follows', async () => (await resolver.saved()).includes('"version":3'));
      await untilRoutedTo(a);
      await admin.recolor();
      expect((await nodeB()).color).toBeNull();
      expect((await b.saved()) + (await resolver.saved())).not.toContain('hush-origin');
    });

    it('upgraded nodes take their own copy, at the same version', async () => {
      const { controller, admin, a, b, resolver, path } = fleet;
      await Promise.all([b.old.kill(), resolver.old.kill()]);
      await Promise.all([b.new.start(), resolver.new.start()]);
      await until('edge b serves', async () => (await view(b, path)).status === 200);
      await untilRoutedTo(b);
      await until('the resolver has the wildcard', async () =>
        (await resolver.saved()).includes(`*.${HOST}`),
      );
      expect((await admin.send('GET', '/v1/config')).headers.get('etag')).toBe('"3"');
      const outputs = [controller, a, b, resolver].map((each) => each.old.output + each.new.output);
      expect(outputs.join() + (await resolver.saved())).not.toContain('hush');
    });

    it('an old controller refuses a store with rules rather than drop them', async () => {
      const { controller } = fleet;
      await controller.new.kill();
      await expect(controller.old.start()).rejects.toThrow();
      expect(controller.old.output).toContain('services[0].rules: unknown key');
    });
  },
);

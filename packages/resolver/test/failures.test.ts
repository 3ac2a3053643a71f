import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError, parseConfig } from '@colorcdn/core';
import { describe, expect, it } from 'vitest';
import { startResolver } from '../src/index.ts';
import { addresses, ask, http } from './kit/clients.ts';
import { CONFIG, HOST, startCluster } from './kit/scripted-cluster.ts';

const TOKYO = ['192.0.2.1', '192.0.2.2'];

const test = it.extend({
  cluster: async ({ task: _task }, use) => {
    const cluster = await startCluster();
    await use(cluster);
    await cluster.close();
  },
});

/** Waits until a client in tokyo is given these addresses. */
const tokyoGets = (expect, cluster, expected) =>
  expect.poll(() => addresses(cluster, HOST, '10.1.0.0/24'), { timeout: 20_000 }).toEqual(expected);

describe.concurrent('edges', () => {
  test('spills by link cost past edges that are listed as draining or down', async ({ cluster, expect }) => {
    cluster.edges.t1.node.state = 'draining';
    await tokyoGets(expect, cluster, ['192.0.2.2']);
    cluster.edges.t2.node.state = 'down';
    await tokyoGets(expect, cluster, ['192.0.2.21']);
    expect(await addresses(cluster, HOST, '10.1.0.0/24', 'AAAA')).toEqual([]);
    cluster.edges.t1.node.state = 'up';
    await tokyoGets(expect, cluster, ['192.0.2.1']);
  });

  test.for([503, 500, 'hang', 'reset'])(
    'drops and regains an edge (%s) without the controller',
    async (status, { cluster, expect }) => {
      cluster.controller.away = true;
      cluster.edges.t1.status = status;
      await tokyoGets(expect, cluster, ['192.0.2.2']);
      cluster.edges.t1.status = 200;
      await tokyoGets(expect, cluster, TOKYO);
    },
  );

  test('spills from a full site without the controller, unless all are full', async ({ cluster, expect }) => {
    const { t1, t2, n1, o1 } = cluster.edges;
    cluster.controller.away = true;
    t1.status = t2.status = 'full';
    await tokyoGets(expect, cluster, ['192.0.2.21']);
    n1.status = 'full';
    o1.status = 503;
    await tokyoGets(expect, cluster, TOKYO);
  });

  test('uses an edge that answers, once the controller that called it down is away', async ({
    cluster,
    expect,
  }) => {
    cluster.edges.t1.node.state = 'down';
    await tokyoGets(expect, cluster, ['192.0.2.2']);
    cluster.controller.away = true;
    await tokyoGets(expect, cluster, TOKYO);
  });

  test('avoids an edge that has moved until the controller has its address', async ({ cluster, expect }) => {
    const { t1, t2 } = cluster.edges;
    cluster.controller.away = true;
    [t1.publicHost, t2.publicHost] = ['192.0.2.3', 't2.example.net:8080'];
    await tokyoGets(expect, cluster, ['192.0.2.2']);
    Object.assign(t1.node, { publicUrl: 'http://192.0.2.3', addresses: ['192.0.2.3'] });
    cluster.controller.away = false;
    await tokyoGets(expect, cluster, ['192.0.2.2', '192.0.2.3']);
  });

  test('still answers when every edge looks down', async ({ cluster, expect }) => {
    for (const edge of Object.values(cluster.edges)) {
      edge.status = 'reset';
      edge.node.state = 'down';
    }
    await cluster.metric('edges{health="down"} 4');
    expect(await addresses(cluster, HOST, '10.1.0.0/24')).toEqual(TOKYO);
    expect((await http(cluster, HOST)).status).toBe(302);
  });

  test('keeps its edges when the controller forgets them all', async ({ cluster, expect }) => {
    cluster.controller.documents.nodes = { nodes: [] };
    await cluster.metric('edges{health="standby"} 4');
    expect(await addresses(cluster, HOST, '10.1.0.0/24')).toEqual(TOKYO);
  });
});

describe.concurrent('the controller', () => {
  test('changes the config, even while its directory is unreadable', async ({ cluster, expect }) => {
    const config = { ...CONFIG, resolver: { defaultSite: 'naha', ttl: '1m' } };
    Object.assign(cluster.controller.documents, { config: { version: 8, config }, nodes: 'nonsense' });
    await cluster.metric('config_version 8');
    const { answers } = await ask(cluster, HOST, 'A', { subnet: '203.0.113.0/24' });
    expect(answers).toMatchObject([{ data: '192.0.2.21', ttl: 60 }]);
  });

  test('is not needed for a restart', async ({ cluster, expect }) => {
    cluster.controller.away = true;
    await cluster.resolver.close();
    cluster.resolver = await startResolver(cluster.options);
    expect(await addresses(cluster, HOST, '10.1.0.0/24')).toEqual(TOKYO);
    expect((await cluster.ops('/readyz')).status).toBe(200);
    await cluster.metric('dns_queries_total{transport="udp",result="NOERROR"} 1');
  });

  test('replaces a damaged copy, and until then nothing cacheable is said', async ({ cluster, expect }) => {
    cluster.controller.away = true;
    await cluster.resolver.close();
    await writeFile(join(cluster.options.dataDir, 'config.json'), '{"format');
    cluster.resolver = await startResolver(cluster.options);
    expect((await ask(cluster, HOST)).rcode).toBe('SERVFAIL');
    expect((await http(cluster, HOST)).status).toBe(503);
    expect((await cluster.ops('/readyz')).status).toBe(503);
    cluster.controller.away = false;
    await tokyoGets(expect, cluster, TOKYO);
  });

  it('may have no edges yet', async ({ expect, onTestFinished }) => {
    const cluster = await startCluster({ edges: [] });
    onTestFinished(cluster.close);
    expect((await ask(cluster, HOST)).rcode).toBe('SERVFAIL');
    expect((await http(cluster, HOST)).status).toBe(503);
  });
});

describe('bad input', () => {
  test('names a taken port and leaves nothing open', async ({ cluster }) => {
    const { dns, http: taken } = cluster.resolver;
    await expect(startResolver({ ...cluster.options, http: taken })).rejects.toThrow(/^--http: .*in use/);
    await cluster.resolver.close();
    const squatter = createSocket('udp4').bind(dns.port, dns.host);
    await once(squatter, 'listening');
    await expect(startResolver({ ...cluster.options, dns })).rejects.toThrow(/^--dns: .*in use/);
    await once(squatter.close(), 'close');
    cluster.resolver = await startResolver({ ...cluster.options, dns });
    expect(cluster.resolver.dns).toEqual(dns);
  });

  it('refuses a default site that does not exist', () => {
    expect(() => parseConfig({ ...CONFIG, resolver: { defaultSite: 'nara' } })).toThrow(
      new InputError('config: resolver.defaultSite: there is no site "nara"'),
    );
  });
});

// Certificates by ACME, with real processes and a real authority that checks each challenge at our resolver.
import { once } from 'node:events';
import { readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { expect, it } from 'vitest';
import { Admin } from '../kit/admin.ts';
import { makeAuthority, tlsDirWith } from '../kit/certificates.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { outputInProcess } from '../kit/in-process.ts';
import { startPebble } from '../kit/pebble.ts';
import { freePort } from '../kit/ports.ts';
import { describeWith } from '../kit/programs.ts';
import { startRedis } from '../kit/redis.ts';
import { hasRelease, releasedProgram } from '../kit/released.ts';
import { ADMIN_TOKEN, CLUSTER_TOKEN, ServiceProcess } from '../kit/service.ts';
import { until } from '../kit/until.ts';

const ZONE = 'cdn.test';
const WILDCARD = `*.${ZONE}`;
const HMAC_KEY = Buffer.from('the key of an external account, for tests').toString('base64url');
const ORDER_MS = 45_000;

const configWith = (acme: object, hosts: string[], records: object[] = []) => ({
  zone: ZONE,
  sites: [{ id: 'a' }],
  services: [{ id: 'vod', hosts, origins: [{ url: 'http://127.0.0.1:1' }] }],
  resolver: { records },
  acme,
});

async function controllerWith(config: object, flags = {}) {
  const [listen, data, seed] = [`127.0.0.1:${await freePort()}`, await scratchDir(), await scratchDir()];
  await writeFile(join(seed, 'config.json'), JSON.stringify(config));
  const process = new ServiceProcess('controller', {
    listen,
    data,
    config: join(seed, 'config.json'),
    ...flags,
  });
  const admin = new Admin(`http://${listen}`);
  const certificate = async (name: string) =>
    (await admin.get('/v1/certificates')).certificates.find((each) => each.name === name);
  const untilValid = (name: string) =>
    until(`${name} is issued`, async () => (await certificate(name)).state === 'valid', ORDER_MS);
  return Object.assign(process, { url: `http://${listen}`, admin, certificate, untilValid });
}

async function resolverOf(controller: string, dnsPort: number, program?: string) {
  const [tlsPort, data] = [await freePort(), await scratchDir()];
  const https = program ? undefined : tlsPort;
  const flags = { controller, dns: dnsPort, http: await freePort(), https, data };
  return Object.assign(new ServiceProcess('resolver', flags, {}, program), { tlsPort, data });
}

async function edgeOf(controller: string, more = {}) {
  const [tlsPort, data] = [await freePort(), await scratchDir()];
  const flags = { controller, id: 'a', site: 'a', capacity: '64MiB', listen: await freePort(), data };
  return Object.assign(new ServiceProcess('edge', { ...flags, 'tls-listen': tlsPort, ...more }), {
    tlsPort,
    data,
  });
}

/** Of the certificate that a node offers for the name, which must verify. */
async function serialAt({ tlsPort }: { tlsPort: number }, servername: string, ca: string): Promise<string> {
  const socket = connect({ host: '127.0.0.1', port: tlsPort, servername, ca });
  try {
    await once(socket, 'secureConnect');
    return socket.getPeerCertificate().serialNumber;
  } finally {
    socket.destroy();
  }
}

describeWith(['pebble', 'redis-server'], 'with two controllers', () => {
  it('a certificate is ordered once, served by every worker and the resolver, and renewed in time', async () => {
    const [dnsPort, redis] = [await freePort(), await startRedis()];
    atEnd(() => redis.close());
    const pebble = await startPebble(dnsPort, { certificateValidityPeriod: 36 });
    const config = configWith(pebble.settings, [HOST]);
    const [one, two] = [
      await controllerWith(config, { redis: redis.url }),
      await controllerWith(config, { redis: redis.url }),
    ];
    const [resolver, edge] = [await resolverOf(one.url, dnsPort), await edgeOf(two.url, { workers: 2 })];
    await Promise.all([resolver, edge].map((each) => each.start()));
    await expect(serialAt(edge, HOST, pebble.root)).rejects.toThrow();
    await Promise.all([one, two].map((each) => each.start()));

    await two.untilValid(WILDCARD);
    const { issuedAt, expiresAt, nextOrderAt } = await one.certificate(WILDCARD);
    expect((nextOrderAt - issuedAt) / (expiresAt - issuedAt)).toBeCloseTo(2 / 3, 1);
    const servedByAll = (other?: string) =>
      until(
        'every process serves one certificate',
        async () => {
          const nodes = [resolver, edge, edge, edge, edge];
          const serials = new Set(await Promise.all(nodes.map((node) => serialAt(node, HOST, pebble.root))));
          return serials.size === 1 && !serials.has(other) && [...serials][0];
        },
        ORDER_MS,
      );
    const first = await servedByAll();
    expect(pebble.count(/Issued certificate/)).toBe(1);
    await servedByAll(first);
    expect(pebble.count(/Issued certificate/)).toBe(2);
    expect(await one.certificate(WILDCARD)).not.toHaveProperty('error');
  });
});

describeWith(['pebble'], 'with one controller', () => {
  it('each name stands alone, keys stay secret, and nodes outlive the controller and its store', async () => {
    const dnsPort = await freePort();
    const pebble = await startPebble(dnsPort, {
      externalAccountBindingRequired: true,
      externalAccountMACKeys: { customer: HMAC_KEY },
      domainBlocklist: ['blocked.example'],
    });
    const [delegated, astray, own] = ['tv.example', 'astray.example', 'own.example'];
    const challengeOf = (name: string, value: string) => ({
      name: `_acme-challenge.${name}`,
      type: 'CNAME',
      value,
    });
    const config = configWith(
      {
        ...pebble.settings,
        contact: 'ops@example.com',
        externalAccount: { keyId: 'customer', hmacKey: HMAC_KEY },
      },
      ['blocked.example', astray, HOST, ZONE, delegated],
      [challengeOf(delegated, `_acme-challenge.${ZONE}`), challengeOf(astray, `nothing.${ZONE}`)],
    );
    const [controller, authority] = [await controllerWith(config), await makeAuthority()];
    const { admin, url } = controller;
    const edge = await edgeOf(url, { 'tls-dir': await tlsDirWith(authority.issue('own', [own])) });
    const resolver = await resolverOf(url, dnsPort);
    await Promise.all([controller, edge, resolver].map((each) => each.start()));

    // The wildcard and the zone's own name need two records at one name.
    for (const name of [WILDCARD, ZONE, delegated]) await controller.untilValid(name);
    const served = [HOST, ZONE, delegated];
    const serials = () => Promise.all(served.map((name) => serialAt(edge, name, pebble.root)));
    const before = await until('the edge serves them', serials);
    await serialAt(edge, own, authority.cert);
    const failed = await until('the stray name fails', async () => {
      const status = await controller.certificate(astray);
      return status.error && status;
    });
    expect(failed).toMatchObject({ state: 'pending', error: expect.stringMatching(/refused.*TXT/) });
    expect(failed.nextOrderAt - failed.failedAt).toBe(300_000);
    const env = { COLORCDN_CONTROLLER: url, COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN };
    const table = await outputInProcess(['certificates'], { cwd: edge.data, env });
    expect(table).toMatch(/^\*\.cdn\.test +valid +20\d\d-/m);
    expect(table).toMatch(/^blocked\.example +pending +- .*forbidden/m);

    const backup = await admin.get('/v1/export');
    expect(await admin.runJob('/v1/certificates/renew', { name: delegated })).toMatchObject({
      state: 'done',
    });
    const after = await until('the edge serves the new one', async () => {
      const now = await serials();
      return now[2] !== before[2] && now;
    });
    const renewed = await controller.certificate(delegated);
    await admin.call('POST', '/v1/import', backup);
    expect(await controller.certificate(delegated)).toEqual(renewed);

    const file = join(edge.data, 'certificates.json');
    expect((await stat(file)).mode & 0o777).toBe(0o600);
    const keyLine = JSON.parse(await readFile(file, 'utf8')).value.document[0].pair.key.split('\n')[2];
    const asNode = async (path: string) => {
      const headers = { authorization: `Bearer ${CLUSTER_TOKEN}`, 'colorcdn-role': 'edge' };
      return (await admin.send('GET', `/cluster/v1/${path}`, undefined, headers)).json();
    };
    const shown = JSON.stringify([
      ...(await Promise.all(
        ['config', 'certificates', 'jobs', 'audit'].map((path) => admin.get(`/v1/${path}`)),
      )),
      ...(await Promise.all(['config', 'certificates'].map(asNode))),
      Object.values(backup.documents).map(({ body }) => atob(body)),
      [backup, controller.output, edge.output, resolver.output],
    ]);
    for (const secret of ['PRIVATE KEY', keyLine, HMAC_KEY]) expect(shown).not.toContain(secret);

    await Promise.all([controller, edge, resolver].map((each) => each.kill()));
    await Promise.all([edge, resolver].map((each) => each.start()));
    expect(await serials()).toEqual(after);
    expect(await serialAt(resolver, HOST, pebble.root)).toBe(after[0]);

    // With no resolver, a controller that has lost its store can order nothing.
    await resolver.kill();
    const emptied = await controllerWith(config, { listen: new URL(url).host });
    const stampOnDisk = async () => JSON.parse(await readFile(file, 'utf8')).value.stamp;
    const stamp = await stampOnDisk();
    await emptied.start();
    await until('the edge follows the emptied store', async () => (await stampOnDisk()) !== stamp);
    expect(await serials()).toEqual(after);
    const { documents } = await admin.call('POST', '/v1/import', backup);
    expect(documents).toEqual(expect.arrayContaining(['acme-accounts', 'certificates']));
    expect((await controller.certificate(WILDCARD)).state).toBe('valid');
  });

  it.skipIf(!hasRelease)('a resolver of the release is named, and the authority is left alone', async () => {
    const dnsPort = await freePort();
    const pebble = await startPebble(dnsPort);
    const controller = await controllerWith(configWith(pebble.settings, [HOST]));
    const old = await resolverOf(controller.url, await freePort(), await releasedProgram());
    const current = await resolverOf(controller.url, dnsPort);
    await Promise.all([old.start(), current.start()]);
    await controller.start();

    const error = await until('the order fails', async () => (await controller.certificate(WILDCARD)).error);
    expect(error).toContain('upgrade the resolvers at "127.0.0.1"');
    expect(old.output).toContain('config applied');
    expect(pebble.count(/POST /)).toBe(0);
    await old.kill();
    const job = await controller.admin.runJob('/v1/certificates/renew', { name: WILDCARD });
    expect(job.state).toBe('done');
    expect(pebble.count(/POST /)).toBeGreaterThan(0);
  });
});

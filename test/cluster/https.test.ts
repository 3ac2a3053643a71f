// A cluster in which the controller, the resolver and the edges all speak HTTPS, under a private authority.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:https';
import { connect as connectTcp } from 'node:net';
import { join } from 'node:path';
import { type ConnectionOptions, connect } from 'node:tls';
import { startController } from '@colorcdn/controller';
import { type EdgeOptions, startEdge } from '@colorcdn/edge';
import { closeServer, createLogger, listen } from '@colorcdn/runtime';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { program } from '../../packages/cli/dist/program.js';
import { openPage } from '../kit/browser.ts';
import { type Authority, makeAuthority, tlsDirWith } from '../kit/certificates.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { outputInProcess } from '../kit/in-process.ts';
import { makeLongFilm } from '../kit/media.ts';
import { PLAYERS, playerFiles } from '../kit/players.ts';
import { freePort } from '../kit/ports.ts';
import { describeWith, runProgram } from '../kit/programs.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { ADMIN_TOKEN, CLUSTER_TOKEN, ServiceProcess } from '../kit/service.ts';
import { colorcdn } from '../kit/terminal.ts';
import { chain } from '../kit/topologies.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const ZONE = 'cdn.test';
const UNSTEERED_HOST = `clips.${ZONE}`;
const ANY_PORT = { host: '127.0.0.1', port: 0 };
const SECONDS = 60;
const MPD = '<MPD a="1"><Period/></MPD>';
/** Viewers are at the first site. Its edge has no TLS, and the next has no certificate for its own name. */
const SITES = ['plain', 'unnamed', 'near', 'far'];

let authority: Authority;
let wildcard: { cert: string; key: string };
let origin: ScriptedOrigin;
let controller: { url: string; port: number; tlsDir: string };
let resolver: { dnsPort: number; port: number; tlsDir: string };
const edges: Record<string, { port?: number; tlsDir?: string; warnings: string[] }> = {};

const at = ({ port }: { port?: number }) => ({ url: `https://127.0.0.1:${port}`, ca: authority.cert });
const urlOf = (id: string) => `https://edge--${id}.${ZONE}:${edges[id].port}`;
const variables = () => ({ COLORCDN_CONTROLLER: controller.url, COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN });
const redirectOf = async (path: string) => (await view(at(resolver), path)).headers.location;

async function admin(line: string) {
  const env = { ...variables(), COLORCDN_CA: authority.file };
  return JSON.parse(await outputInProcess([...line.split(' '), '--json'], { cwd: process.cwd(), env }));
}

async function addEdge(id: string, options: Partial<EdgeOptions>) {
  const [logger, warnings] = [createLogger('edge', 'silent'), []];
  logger.warn = (...said: unknown[]) => void warnings.push(String(said.at(-1)));
  const edge = await startEdge({
    id,
    site: id,
    controllerUrl: controller.url,
    ca: authority.file,
    clusterToken: CLUSTER_TOKEN,
    listen: ANY_PORT,
    tlsListen: options.tlsDir ? ANY_PORT : undefined,
    dataDir: await scratchDir(),
    capacity: 2 ** 28,
    logger,
    ...options,
  });
  atEnd(() => edge.close());
  edges[id] = { port: edge.tls?.port, tlsDir: options.tlsDir, warnings };
  return edges[id];
}

async function writePair(dir: string, name: string, { cert, key }: { cert: string; key: string }) {
  await writeFile(join(dir, `${name}.key`), key);
  await writeFile(join(dir, `${name}.crt`), cert);
}

/** The common name of the certificate that a client gets, and accepts. */
async function certificateAt(port: number, options: ConnectionOptions = {}): Promise<unknown> {
  const socket = connect({ host: '127.0.0.1', port, ca: authority.cert, ...options });
  await once(socket, 'secureConnect');
  const { subject } = socket.getPeerCertificate();
  socket.destroy();
  return subject.CN;
}

const untilViewersGoTo = (id: string) =>
  until(`viewers are sent to ${id}`, async () => (await redirectOf('/')).startsWith(urlOf(id)));

beforeAll(async () => {
  [authority, origin] = [await makeAuthority(), await ScriptedOrigin.start()];
  wildcard = authority.issue('wildcard', [`*.${ZONE}`]);
  const [port, tlsDir] = [await freePort(), await tlsDirWith(authority.issue('controller', ['127.0.0.1']))];
  controller = { url: `https://127.0.0.1:${port}`, port, tlsDir };
  resolver = { dnsPort: await freePort(), port: await freePort(), tlsDir: await tlsDirWith(wildcard) };

  const origins = [{ url: origin.url }];
  const steering = { url: `https://steer.${ZONE}:${resolver.port}`, ttl: '1s' };
  const services = [
    { id: 'vod', hosts: [HOST], origins, steering },
    { id: 'clips', hosts: [UNSTEERED_HOST], origins, steering: { url: `http://steer.${ZONE}` } },
  ];
  const config = join(await scratchDir(), 'config.json');
  await writeFile(config, JSON.stringify({ zone: ZONE, ...chain(...SITES.map((id) => ({ id }))), services }));
  await Promise.all([
    new ServiceProcess('controller', {
      listen: port,
      'tls-dir': tlsDir,
      config,
      data: await scratchDir(),
    }).start(),
    new ServiceProcess('resolver', {
      controller: controller.url,
      ca: authority.file,
      dns: resolver.dnsPort,
      http: 0,
      https: resolver.port,
      'tls-dir': resolver.tlsDir,
      data: await scratchDir(),
    }).start(),
  ]);
  await addEdge('plain', {});
  await addEdge('unnamed', { tlsDir: await tlsDirWith(authority.issue('video', [HOST])) });
  for (const id of ['near', 'far']) await addEdge(id, { tlsDir: await tlsDirWith(wildcard) });
  origin.add('/probe.mpd', file(Buffer.from(MPD)));
  await untilViewersGoTo('near');
  await until('near knows of far', async () =>
    (await view(at(edges.near), '/probe.mpd')).body.includes('edges=near,far'),
  );
});

describe('the controller', () => {
  it('hears from edges and tells the command line, under a private authority', async () => {
    const { nodes } = await admin('nodes list');
    expect(Object.fromEntries(nodes.map(({ id, state, httpsUrl }) => [id, [state, httpsUrl]]))).toEqual({
      plain: ['up', undefined],
      unnamed: ['up', undefined],
      near: ['up', urlOf('near')],
      far: ['up', urlOf('far')],
    });
  });

  it('can be given its authority in every command that calls it', () => {
    const all = (command) => [command, ...command.commands.flatMap(all)];
    const takes = (variable: string) => (command) =>
      command.options.some(({ envVar }) => envVar === variable);
    const callers = all(program()).filter(takes('COLORCDN_CONTROLLER'));
    expect(callers.length).toBeGreaterThan(20);
    expect(callers.filter((each) => !takes('COLORCDN_CA')(each)).map((each) => each.name())).toEqual([]);
  });

  it('has each mistake in reaching it named', async () => {
    const other = await makeAuthority();
    const failureWith = async (url: string, ca: string) => {
      const job = colorcdn(['nodes', 'list', '--controller', url, '--ca', ca], { env: variables() });
      return `${await job.ended} ${job.stderr}`;
    };
    expect(await failureWith(controller.url, other.file)).toMatch(/^2 .*not from a trusted authority.*--ca/);
    expect(await failureWith(at(resolver).url, authority.file)).toMatch(/^2 .*does not name the host/);
    expect(await failureWith(controller.url.replace('https', 'http'), authority.file)).toMatch(
      /^1 .*speaks HTTPS/,
    );
    expect(await failureWith(origin.url.replace('http', 'https'), authority.file)).toMatch(
      /^2 .*not speak HTTPS/,
    );

    const { warnings } = await addEdge('wary', { site: 'far', ca: other.file });
    await until('the edge says why', () =>
      warnings.some((line) => /not from a trusted authority.*--ca/.test(line)),
    );
  });

  it('shows when its certificate ends', async () => {
    const { body } = await view(at(controller), '/metrics', { host: '127.0.0.1' });
    const [, end] = /^colorcdn_controller_certificate_expiry_seconds\{file="edge.crt"\} (\d+)$/m.exec(
      String(body),
    );
    expect((Number(end) - Date.now() / 1000) / 86_400).toBeCloseTo(10, 1);
  });

  it('names an expired certificate of its own in the status', async () => {
    const pair = authority.issue('old', ['old.test']);
    const endNow = ['x509', '-in', 'edge.crt', '-signkey', 'edge.key', '-days', '0'];
    const cert = execFileSync('openssl', endNow, { cwd: await tlsDirWith(pair), encoding: 'utf8' });
    await writePair(controller.tlsDir, 'old', { ...pair, cert });
    const fields = { host: '127.0.0.1', authorization: `Bearer ${ADMIN_TOKEN}` };
    const problems = async () =>
      JSON.parse(String((await view(at(controller), '/v1/status', fields)).body)).problems;
    const message = expect.stringMatching(/"old.crt" of "controller .*" has expired/);
    await expect
      .poll(problems, { timeout: 20_000, interval: 250 })
      .toContainEqual(expect.objectContaining({ message }));
  });

  it('closes without waiting for a client that has not shaken hands', async () => {
    const running = await startController({
      listen: ANY_PORT,
      tlsDir: controller.tlsDir,
      dataDir: await scratchDir(),
      adminToken: ADMIN_TOKEN,
      clusterToken: CLUSTER_TOKEN,
      logger: createLogger('controller', 'silent'),
    });
    const silent = connectTcp(running.endpoint).resume();
    await certificateAt(running.endpoint.port);
    await Promise.all([once(silent, 'close', { signal: AbortSignal.timeout(8000) }), running.close()]);
  });
});

it.each([
  ['controller', () => controller],
  ['resolver', () => resolver],
])('the %s chooses a certificate by name, and takes new ones while it runs', async (_, service) => {
  const { port, tlsDir } = service();
  for (const label of ['first', 'renewed']) {
    await writePair(
      tlsDir,
      'other',
      authority.issue(label, ['other.test'], label === 'first' ? 'rsa' : 'ec'),
    );
    await until(label, async () => (await certificateAt(port, { servername: 'other.test' })) === label);
  }
  expect(await certificateAt(controller.port)).toBe('controller');
  expect(await certificateAt(resolver.port, { servername: HOST })).toBe('wildcard');
});

it('a resolver refuses --tls-dir without --https', async () => {
  const args = ['resolver', '--tls-dir', await scratchDir(), '--data', await scratchDir()];
  const job = colorcdn(args, { env: { ...variables(), COLORCDN_CLUSTER_TOKEN: CLUSTER_TOKEN } });
  expect([await job.ended, job.stderr]).toEqual([1, 'colorcdn: --tls-dir needs --https\n']);
});

describeWith(['dig'], 'a redirect', () => {
  it("leads to a name that resolves, has a valid certificate and serves the viewer's service", async () => {
    const { path } = origin.add('clip.ts', file(Buffer.from('video')));
    const { hostname, host, port, pathname } = new URL(await redirectOf(path));
    const address = await runProgram('dig', [
      '@127.0.0.1',
      '-p',
      String(resolver.dnsPort),
      '+short',
      hostname,
    ]);
    const edge = { url: `https://${address.trim()}:${port}`, ca: authority.cert };
    const { body, cacheStatus } = await view(edge, pathname, { host });
    expect([String(body), cacheStatus.at(-1).node]).toEqual(['video', 'near']);
  });
});

it('an edge gets HTTPS viewers only while it has a certificate for its name', async () => {
  const { tlsDir, warnings } = edges.unnamed;
  expect(warnings).toContainEqual(
    expect.stringContaining(`no valid certificate covers edge--unnamed.${ZONE}`),
  );
  await writePair(tlsDir, 'wildcard', wildcard);
  await untilViewersGoTo('unnamed');
  await rm(join(tlsDir, 'wildcard.crt'));
  await untilViewersGoTo('near');
});

it('an edge gives the port at which viewers reach it', async () => {
  await addEdge('mapped', { site: 'far', tlsDir: edges.far.tlsDir, publicTlsPort: 443 });
  await until(
    'it is listed',
    async () => (await admin('nodes get mapped')).httpsUrl === `https://edge--mapped.${ZONE}`,
  );
  await admin('nodes drain mapped');
});

it('an HTTPS viewer gets no steering that would lead to HTTP', async () => {
  const { body } = await view(at(edges.near), '/probe.mpd', { host: UNSTEERED_HOST });
  expect(String(body)).toBe(MPD);
});

describeWith(['ffmpeg', 'chromium'], 'a player on an https page', () => {
  beforeAll(async () => {
    for (const [path, body] of await makeLongFilm(SECONDS)) origin.add(path, file(body));
  });

  it.each(Object.keys(PLAYERS))(
    '%s plays through the router, and is steered off a draining edge',
    { timeout: 90_000 },
    async (name) => {
      const source = `https://${HOST}:${resolver.port}/film/${PLAYERS[name].playlist}`;
      const files = await playerFiles(name, source);
      const site = createServer(wildcard, (request, response) => response.end(files.get(request.url)));
      const { port } = await listen(site, ANY_PORT, 'the site');
      onTestFinished(() => closeServer(site));
      const page = await openPage({ [`*.${ZONE}`]: '127.0.0.1' }, wildcard.cert);
      const requests: string[] = [];
      const segments: string[] = [];
      page.on('request', (request) => requests.push(request.url()));
      page.on('response', (response) => {
        if (response.ok() && response.url().includes('/chunk-'))
          segments.push(new URL(response.url()).origin);
      });

      await page.goto(`https://www.${ZONE}:${port}/a.html`);
      await page.waitForFunction('video.currentTime > 0');
      await admin('nodes drain near');
      onTestFinished(async () => {
        await admin('nodes undrain near');
        // Until the edge knows it too, a health check can take it away again.
        await until(
          'near is ready',
          async () => (await view(at(edges.near), '/_colorcdn/health')).status === 200,
        );
        await untilViewersGoTo('near');
      });
      await until('segments come from the far edge', () => segments.at(-1) === urlOf('far'));
      await page.evaluate(`video.currentTime = ${SECONDS - 1}`);
      await page.waitForFunction('video.currentTime >= video.duration || errors.length > 0');

      expect(await page.evaluate('errors')).toEqual([]);
      expect([...new Set(segments)]).toEqual([urlOf('near'), urlOf('far')]);
      expect(requests.filter((url) => !/^(?:https|blob|data):/.test(url))).toEqual([]);
      // The browser does check: this edge has the right name for the service, but another key.
      await expect(page.goto(`https://${HOST}:${edges.unnamed.port}/`)).rejects.toThrow(
        'ERR_CERT_AUTHORITY_INVALID',
      );
      await page.close();
    },
  );
});

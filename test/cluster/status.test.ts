// Real faults, as `colorcdn status` shows them.
import { execFileSync } from 'node:child_process';
import { setTimeout as delay } from 'node:timers/promises';
import { startResolver } from '@colorcdn/resolver';
import { expect, it } from 'vitest';
import { makeAuthority, tlsDirWith } from '../kit/certificates.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { ADMIN_TOKEN } from '../kit/service.ts';
import { colorcdn } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const VIDEO = Buffer.from('video');

function statusWhen({ admin }: Rig, what: string, holds: (status) => unknown) {
  return until(what, async () => {
    const status = await admin.get('/v1/status');
    return holds(status) && status;
  });
}

async function command({ edges }: Rig, ...flags: string[]) {
  const env = { COLORCDN_CONTROLLER: edges[0].options.controllerUrl, COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN };
  const job = colorcdn(['status', ...flags], { env });
  return { code: await job.ended, text: job.stdout };
}

it('leads with a dead origin, and counts each viewer once though peers carry the request', async () => {
  const rig = await startRig();
  const { path } = rig.origin.add('a.ts', file(VIDEO));
  for (let turn = 0; turn < 45; turn++) await view(rig.edges[2], turn < 42 ? path : '/missing.ts');
  await statusWhen(rig, 'all is well', ({ state, total }) => state === 'ok' && total.requests === 45);
  expect(await command(rig)).toEqual({ code: 0, text: expect.stringMatching(/^Nothing is wrong\./) });

  rig.origin.stop();
  for (let turn = 0; turn < 200; turn++) await view(rig.edges[2], `/${turn}.ts`);
  await statusWhen(rig, 'all is counted', ({ total }) => total.requests === 245);
  const { code, text } = await command(rig, '--history', 'service:vod');
  expect(code).toBe(12);
  expect(text).toMatch(
    /^Viewers are affected\.\n\nCRITICAL +Since .* UTC, service vod has failed .* 502 origin-unreachable\./,
  );
  expect(text).toMatch(/WARNING .* origin http:\S+ of service vod has failed .* ECONNREFUSED/);
  expect(text).toMatch(/\ncritical +245 +200 +81\.6% +3 .* service:vod\n/);
  expect(text).toContain('The last day of service:vod');
});

it('says that an edge turns viewers away', async () => {
  const rig = await startRig({ sites: ['a'], edge: { maxConnections: 1 } });
  const stalled = rig.origin.add('stalled.ts', () => {});
  await until('the only connection is taken', () => {
    view(rig.edges[0], stalled.path).catch(() => {});
    return stalled.requests.length > 0;
  });
  for (let turn = 0; turn < 3; turn++) expect((await view(rig.edges[0], '/a.ts')).status).toBe(503);
  const isFull = ({ kind }) => kind === 'turned-away';
  const { problems, total } = await statusWhen(rig, 'it shows', ({ problems }) => problems.some(isFull));
  expect(problems.find(isFull)).toMatchObject({
    subject: 'site:a',
    message: expect.stringContaining('503 too-many-connections'),
  });
  expect(total.errors).toBeGreaterThanOrEqual(3);
});

it('says that a bucket refuses the key', async () => {
  const rig = await startRig({ sites: ['a'] });
  const s3 = { region: 'us-east-1', accessKeyId: 'ID', secretAccessKey: 'WRONG' };
  await rig.admin.setService({ origins: [{ url: rig.origin.url, s3 }] });
  const { path } = rig.origin.add('a.ts', (_request, response) =>
    response.writeHead(403).end('<Error><Code>SignatureDoesNotMatch</Code></Error>'),
  );
  expect((await view(rig.edges[0], path)).status).toBe(502);
  const { problems } = await statusWhen(rig, 'the origin fails', ({ state }) => state === 'warning');
  expect(problems).toMatchObject([{ message: expect.stringContaining("the edge's key or region") }]);
});

it('shows a failing origin that a second one hides, until it works again', async () => {
  const first = await ScriptedOrigin.start();
  const rig = await startRig({ sites: ['a'] });
  await rig.admin.setService({ origins: [{ url: first.url }, { url: rig.origin.url }] });
  const uncached = file(VIDEO, { 'cache-control': 'no-store' });
  const broken = first.add('/a.ts', (_request, response) => response.writeHead(503).end());
  rig.origin.add('/a.ts', uncached);
  expect((await view(rig.edges[0], '/a.ts')).status).toBe(200);

  await statusWhen(rig, 'the origin fails', ({ state }) => state === 'warning');
  const { code, text } = await command(rig, '--json');
  expect(code).toBe(11);
  expect(JSON.parse(text)).toMatchObject({
    problems: [
      { subject: `origin:vod:${first.url}`, message: expect.stringMatching(/status 503\. Few viewers/) },
    ],
    services: [{ state: 'ok', errors: 0 }],
  });

  broken.script = uncached;
  await until('the origin is asked again', () =>
    view(rig.edges[0], '/a.ts').then(() => broken.requests.length > 1),
  );
  await statusWhen(rig, 'it is past', ({ state, past }) => state === 'ok' && past.length === 1);
});

it('shows a failing origin that stale copies hide', async () => {
  const rig = await startRig({ sites: ['a'] });
  const { path } = rig.origin.add('a.ts', file(VIDEO, { 'cache-control': 'max-age=1, stale-if-error=600' }));
  const subject = `origin:vod:${rig.origin.url}`;
  await view(rig.edges[0], path);
  rig.origin.stop();
  const status = await until('the origin fails', async () => {
    expect((await view(rig.edges[0], path)).status).toBe(200);
    const answer = await rig.admin.get('/v1/status');
    return answer.state === 'warning' && answer;
  });
  expect(status).toMatchObject({
    problems: [{ subject }],
    total: { errors: 0 },
  });
});

it('times the first byte, and counts a body that breaks off', async () => {
  const rig = await startRig({ sites: ['a'] });
  const { path } = rig.origin.add('a.ts', async (_request, response) => {
    await delay(300);
    response.writeHead(200, { 'content-length': 2 ** 22, 'cache-control': 'no-store' });
    response.write(Buffer.alloc(2 ** 21), () => response.socket.end());
  });
  await expect(view(rig.edges[0], path)).rejects.toThrow();
  const { services, origins } = await statusWhen(
    rig,
    'both have failed',
    ({ total, origins }) => total.errors && origins[0].errors,
  );
  for (const row of [services[0], origins[0]]) expect(row.p50Ms).toBeGreaterThanOrEqual(500);
});

it('names an edge that comes back with a wrong token', async () => {
  const rig = await startRig({ sites: ['a', 'b'] });
  const [, edge] = rig.edges;
  await edge.stop();
  await statusWhen(rig, 'b is down', ({ problems }) => problems.some(({ kind }) => kind === 'down'));
  edge.options.clusterToken = 'another-cluster-token';
  await edge.start();
  const { problems, sites } = await statusWhen(
    rig,
    'b is locked out',
    ({ problems }) => problems[0].kind === 'locked-out',
  );
  expect(problems[0].message).toMatch(/node b at site b is locked out.*COLORCDN_CLUSTER_TOKEN/);
  expect(sites[0]).toMatchObject({ id: 'b', state: 'unknown' });
});

/** A --tls-dir whose certificate ends this very second. */
async function expiredTlsDir(): Promise<string> {
  const { cert, key } = (await makeAuthority()).issue('edge', [HOST]);
  const dir = await tlsDirWith({ cert, key });
  const args = ['x509', '-in', 'edge.crt', '-signkey', 'edge.key', '-days', '0'];
  return tlsDirWith({ cert: execFileSync('openssl', args, { cwd: dir, encoding: 'utf8' }), key });
}

it('names an expired certificate, and the edge and resolver that have it', async () => {
  const [anyPort, tlsDir] = [{ host: '127.0.0.1', port: 0 }, await expiredTlsDir()];
  const rig = await startRig({ sites: ['a'], edge: { tlsListen: anyPort, tlsDir } });
  const { controllerUrl, clusterToken, logger } = rig.edges[0].options;
  const ports = { dns: anyPort, http: anyPort, https: anyPort };
  const resolver = await startResolver({
    controllerUrl,
    clusterToken,
    logger,
    tlsDir,
    dataDir: await scratchDir(),
    ...ports,
  });
  atEnd(() => resolver.close());
  const { problems } = await statusWhen(rig, 'both have reported', ({ problems }) =>
    problems[0].message.includes('resolver'),
  );
  expect(problems).toMatchObject([{ severity: 'critical' }]);
  expect(problems[0].message).toMatch(/certificate "edge.crt" of "edge a", "resolver .*:\d+" has expired/);
});

// How long an edge waits for DNS, and when it is ready. test/deploy/running.test.ts has the full departure, with real resolvers.
import { beforeAll, expect, it } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import { freePort } from '../kit/ports.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { CLUSTER_TOKEN } from '../kit/service.ts';
import { colorcdn } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

let rig: Rig;

beforeAll(async () => {
  rig = await startRig({ sites: ['a'] });
});

let edges = 0;

async function spawnEdge({ workers = 1, token = CLUSTER_TOKEN, data = undefined }) {
  const [listen, ops] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const { controllerUrl } = rig.edges[0].options;
  const flags = `--controller ${controllerUrl} --id leaving-${edges++} --site a --workers ${workers} --capacity 1MB --listen ${listen} --ops ${ops}`;
  const env = { COLORCDN_CLUSTER_TOKEN: token };
  const edge = colorcdn(['edge', ...flags.split(' '), '--data', data ?? (await scratchDir())], { env });
  return Object.assign(edge, { url: `http://${listen}`, readyz: `http://${ops}/readyz` });
}

/** An edge process that is ready. With `isChecked`, it has had a health check as from a resolver. */
async function startEdge({ isChecked, ...options }) {
  const edge = await spawnEdge(options);
  await until('the edge is ready', async () => (await fetch(edge.readyz)).ok);
  const probe = isChecked ? `${edge.url}/_colorcdn/health` : edge.readyz;
  await until('the edge is healthy', async () => (await fetch(probe)).ok);
  return edge;
}

it.each([
  { when: 'on SIGINT', signal: 'SIGINT', isChecked: true },
  { when: 'if no resolver checks it', signal: 'SIGTERM', isChecked: false },
])('an edge does not wait for the TTL $when', async ({ signal, isChecked }) => {
  const edge = await startEdge({ isChecked });
  expect(await edge.signal(signal)).toBe(0);
  expect(edge.stdout).not.toContain('serving until');
});

it('a second SIGTERM ends the wait for the TTL', async () => {
  const edge = await startEdge({ isChecked: true });
  edge.signal('SIGTERM');
  await edge.prints(/"seconds":12,"msg":"serving until DNS answers expire"/);
  expect(await edge.signal('SIGTERM')).toBe(0);
  expect(edge.stdout).not.toContain('finishing transfers');
});

it.each([1, 2])('an edge with %i workers ends keep-alive before it stops listening', async (workers) => {
  const edge = await startEdge({ isChecked: true, workers });
  const { path } = rig.origin.add('segment.ts', file(Buffer.from('video')));
  expect((await view(edge, path)).headers.connection).toBe('keep-alive');
  edge.signal('SIGTERM');
  await edge.prints(/serving until DNS answers expire/);
  const last = await until('a response ends its connection', async () => {
    const reply = await view(edge, path);
    return reply.headers.connection === 'close' && reply;
  });
  expect(String(last.body)).toBe('video');
  expect(await edge.signal('SIGTERM')).toBe(0);
});

it.each([1, 2])('an edge with %i workers serves but is not ready if it is refused', async (workers) => {
  const data = await scratchDir();
  await (await startEdge({ isChecked: false, data })).signal('SIGINT');
  const edge = await spawnEdge({ workers, data, token: 'another-token' });
  await until('it names the refusal', async () => {
    const reply = await fetch(edge.readyz);
    return (await reply.text()).includes('the controller refuses the edge') && reply.status === 503;
  });
  const { path } = rig.origin.add('segment.ts', file(Buffer.from('video')));
  expect(String((await view(edge, path)).body)).toBe('video');
});

it('an edge serves through a TTL of any length', async () => {
  const config = await rig.admin.get('/v1/config');
  await rig.admin.call('PUT', '/v1/config', { ...config, resolver: { ttl: '1h' } });
  const edge = await startEdge({ isChecked: true });
  edge.signal('SIGTERM');
  await edge.prints(/"seconds":3602,"msg":"serving until DNS answers expire"/);
  const { path } = rig.origin.add('segment.ts', file(Buffer.from('video')));
  expect(await view(edge, path)).toMatchObject({ status: 200, headers: { connection: 'keep-alive' } });
});

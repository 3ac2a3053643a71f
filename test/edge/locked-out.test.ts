// An edge with the wrong cluster token counts as down, and goes on serving.
import { beforeAll, expect, it } from 'vitest';
import { asProcess } from '../kit/edge-process.ts';
import { freePort } from '../kit/ports.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { ADMIN_TOKEN, CLUSTER_TOKEN } from '../kit/service.ts';
import { colorcdn } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const CUT_OFF = ['a', 'b'].map((id) => ({ id, reason: 'cut-off' }));
let rig: Rig;

beforeAll(async () => {
  rig = await startRig({ sites: ['a', 'b'], coloring: { refine: false, lruShare: 1 } });
});

const text = async (edge: { url: string }, path: string) => String((await view(edge, path)).body);
const jobOf = (id: string) => rig.admin.get(`/v1/jobs/${id}`);

function command(line: string) {
  const env = { COLORCDN_CONTROLLER: rig.edges[0].options.controllerUrl, COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN };
  return colorcdn(line.split(' '), { env });
}

async function restartWith(edge: Rig['edges'][number], clusterToken: string) {
  await edge.stop();
  edge.options.clusterToken = clusterToken;
  await edge.start();
}

async function outdated() {
  const resource = rig.origin.add('film.mp4', file(Buffer.from('old')));
  for (const edge of rig.edges) await text(edge, resource.path);
  resource.script = file(Buffer.from('new'));
  return resource.path;
}

it('holds up a purge, is named by every job and change, and catches up when it is let in', async () => {
  const [a, b] = rig.edges;
  const path = await outdated();
  // From then on the controller has heard of every node, and only the lockout can hold up a purge.
  await rig.admin.runJob('/v1/purges', { service: 'vod', path: '/other' });
  await Promise.all(rig.edges.map((edge) => restartWith(edge, 'another-token')));

  const purge = command(`purge vod --path ${path} --wait --timeout 2s`);
  expect(await purge.ended).toBe(4);
  expect(purge.stderr).toContain('may be serving without this purge: "a", "b"');
  expect(purge.stderr).toContain('has not ended (running; still owed: a (cut-off), b (cut-off))');
  expect(await text(b, path)).toBe('old');
  const [{ id, owed }] = (await rig.admin.get('/v1/jobs?kind=purge')).jobs;
  expect(owed).toEqual(CUT_OFF);
  expect(await command('jobs').output()).toMatch(/purge +running .* a \(cut-off\), b \(cut-off\)/);

  expect(await rig.admin.runJob('/v1/recolor')).toMatchObject({ state: 'done', owed: CUT_OFF });
  expect((await rig.admin.runJob('/v1/prewarms', { service: 'vod', urls: [path] })).state).toBe('failed');
  for (const [method, route, body] of [
    ['PUT', '/v1/links/a/b', { cost: 2 }],
    ['POST', '/v1/nodes/a/drain'],
    ['POST', '/v1/plan/rollback'],
  ] as const) {
    const { headers } = await rig.admin.send(method, route, body);
    expect(headers.get('colorcdn-warning'), route).toMatch(/send no heartbeats.*"a.*"b/);
  }
  await rig.admin.call('POST', '/v1/nodes/a/undrain');

  await restartWith(a, CLUSTER_TOKEN);
  expect(await text(a, path)).toBe('new');
  await until('only the other is owed', async () => (await jobOf(id)).owedCount === 1);
  expect(await jobOf(id)).toMatchObject({ state: 'running', owed: [CUT_OFF[1]] });
  expect(await rig.admin.runJob('/v1/prewarms', { service: 'vod', urls: [path] })).toMatchObject({
    state: 'done',
    owed: [{ id: 'b', reason: 'missed' }],
  });
  const removal = await rig.admin.send('DELETE', '/v1/nodes/b');
  expect(removal.headers.get('colorcdn-warning')).toContain('still serves');
  await until('the purge is done', async () => (await jobOf(id)).state === 'done');

  await restartWith(b, CLUSTER_TOKEN);
  expect(await text(b, path)).toBe('new');
});

it('confirms a purge for all its workers when it has that only from a peer', async () => {
  await until('both edges are up', async () => (await rig.admin.liveNodes()).length === 2);
  const controller = `http://127.0.0.1:${await freePort()}`;
  const edge = await asProcess(rig, 1, { workers: 2, controller, listen: new URL(rig.edges[1].url).host });
  const path = await outdated();
  expect(await rig.admin.runJob('/v1/purges', { service: 'vod', path })).toMatchObject({
    state: 'done',
    nodes: [{ applied: true }, { state: 'down', applied: true }],
  });
  expect(await text(edge, path)).toBe('new');
});

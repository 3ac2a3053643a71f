import { beforeAll, describe, expect, it } from 'vitest';
import { asProcess } from '../kit/edge-process.ts';
import { freePort } from '../kit/ports.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { open, view } from '../kit/viewer.ts';

const [OLD, NEW] = [Buffer.from('old copy'), Buffer.from('new copy')];
let rig: Rig;

beforeAll(async () => {
  rig = await startRig();
});

const text = async (edge: { url: string }, path: string) => String((await view(edge, path)).body);
const everywhere = (path: string) => Promise.all(rig.edges.map((edge) => text(edge, path)));

async function purge(scope: object) {
  const job = await rig.admin.runJob('/v1/purges', { service: 'vod', ...scope });
  expect(job.state).toBe('done');
  return job;
}

/** Every edge holds the old copy, and the origin has the new one under the same ETag. */
async function outdated(fields?: Record<string, string>) {
  const resource = rig.origin.add('film.mp4', file(OLD, fields));
  await everywhere(resource.path);
  resource.script = file(NEW, fields);
  return resource.path;
}

it('purges by path, prefix and tag reach every node and spare the rest', async () => {
  const paths = [
    await outdated(),
    await outdated(),
    await outdated({ 'surrogate-key': 'x one' }),
    await outdated({ 'cache-tag': 'x,two' }),
  ];
  const spared = await outdated({ 'surrogate-key': 'ones' });
  const scopes = [{ path: paths[0] }, { prefix: paths[1].slice(0, -4) }, { tag: 'one' }, { tag: 'two' }];
  for (const { nodes } of await Promise.all(scopes.map(purge))) {
    expect(nodes).toEqual(['a', 'b', 'c'].map((id) => ({ id, state: 'up', applied: true })));
  }
  for (const path of paths) expect(await everywhere(path)).toEqual(Array(3).fill(String(NEW)));
  expect(await everywhere(spared)).toEqual(Array(3).fill(String(OLD)));
});

describe.each(WAYS)('%s', (_, at) => {
  it('no fill begun earlier brings the old copy back, whether or not its head had come', async () => {
    const [rest, fields] = [barrier(), { 'surrogate-key': `held${at}` }];
    const begun = rig.origin.add('film.mp4', heldFile(OLD, 3, rest.opened, fields));
    const silent = rig.origin.add('film.mp4', (...turn) =>
      rest.opened.then(() => file(OLD, fields)(...turn)),
    );
    const early = [
      (await open(rig.edges[at], begun.path)).stream.toArray(),
      text(rig.edges[at], silent.path),
    ];
    await until('the origin is asked', () => silent.requests.length);
    begun.script = silent.script = file(NEW, fields);
    await purge({ tag: `held${at}` });

    expect(await text(rig.edges[at], begun.path)).toBe(String(NEW));
    rest.open();
    await Promise.all(early);
    for (const { path } of [begun, silent])
      expect(await everywhere(path)).toEqual(Array(3).fill(String(NEW)));
  });
});

it('an edge that was stopped catches up before it serves', async () => {
  const path = await outdated();
  await rig.edges[1].stop();
  const { nodes, owed } = await purge({ path });
  expect(nodes[1]).toEqual({ id: 'b', state: 'down', applied: false });
  expect(owed).toEqual([{ id: 'b', reason: 'stopped' }]);
  await rig.edges[1].start();
  expect(await text(rig.edges[1], path)).toBe(String(NEW));
});

it('an edge that returns while no controller answers catches up from its peers, who tell no viewer', async () => {
  const [path, spared] = [await outdated(), await outdated()];
  const edge = rig.edges[0];
  const { controllerUrl } = edge.options;
  await edge.stop();
  await purge({ path });
  edge.options.controllerUrl = `http://127.0.0.1:${await freePort()}`;
  await edge.start();
  expect([await text(edge, path), await text(edge, spared)]).toEqual([String(NEW), String(OLD)]);

  expect((await purge({ path: spared })).owed).toEqual([]);
  expect(await text(edge, spared)).toBe(String(NEW));
  expect((await view(edge, '/_colorcdn/purges', { 'colorcdn-purge-seq': '0' })).status).toBe(403);
  await edge.stop();
  edge.options.controllerUrl = controllerUrl;
  await edge.start();
});

it('an edge that was frozen catches up before it answers a request that waited', async () => {
  const edge = await asProcess(rig, 0);
  const resource = rig.origin.add('film.mp4', file(OLD));
  await text(edge, resource.path);
  resource.script = file(NEW);
  expect(await text(edge, resource.path)).toBe(String(OLD));
  edge.signal('SIGSTOP');
  const { id } = await purge({ path: resource.path });
  expect((await rig.admin.get(`/v1/jobs/${id}`)).owed).toEqual([{ id: 'a', reason: 'frozen' }]);
  const waiting = text(edge, resource.path);
  edge.signal('SIGCONT');
  expect(await waiting).toBe(String(NEW));
});

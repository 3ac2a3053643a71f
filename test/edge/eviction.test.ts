import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { open, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const SLOW_ORIGIN_MS = 800;
const clip = file(bytesOf('clip', 64 * 1024));
let rig: Rig;
let edge: Rig['edges'][0];

beforeAll(async () => {
  const coloring = { lruShare: 1, eviction: 'gtsfd' };
  rig = await startRig({ sites: ['a'], coloring, edge: { capacity: MIB } });
  [edge] = rig.edges;
});

async function restart(capacity: number) {
  await edge.stop();
  edge.options.capacity = capacity;
  await edge.start();
}

/** Three times the capacity, from a fast origin. */
async function flood() {
  for (let count = 0; count < 48; count++) await view(edge, rig.origin.add('fast.mp4', clip).path);
}

it('gtsfd keeps what is slow to fetch, also after a restart, until slowness has no weight', async () => {
  const slowly = (...exchange) => delay(SLOW_ORIGIN_MS).then(() => clip(...exchange));
  const slow = [1, 2, 3].map(() => rig.origin.add('slow.mp4', slowly));
  const viewSlow = async () => {
    const replies = await Promise.all(slow.map(({ path }) => view(edge, path)));
    return replies.filter(({ cacheStatus }) => cacheStatus[0].hit).length;
  };
  await viewSlow();
  await flood();
  expect(await viewSlow()).toBe(3);
  expect(await edge.metric('eviction_policy{policy="gtsfd"}')).toBe(1);
  expect(await edge.metric('evicted_slices_total{policy="gtsfd"}')).toBe(3 + 48 - 16);
  expect(await edge.metric('evicted_bytes_total')).toBe((3 + 48 - 16) * 64 * 1024);

  await restart(MIB);
  await flood();
  expect(await viewSlow()).toBe(3);

  await rig.admin.setColoring({ gtsfdWeights: { size: 1, requests: 0, slowness: 0 } });
  await viewSlow();
  await flood();
  for (const resource of slow) resource.script = clip;
  expect(await viewSlow()).toBe(0);
});

it("a viewer's pause does not make a fetch look slow", async () => {
  await restart(32 * MIB);
  const folder = join(edge.options.dataDir, 'slices-1');
  const throughputs = () =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .map((name) => name.split('.').map((field) => Number.parseInt(field, 36)))
      .flatMap(([, , , , length, throughput]) => (length === MIB ? [throughput] : []));
  const { stream } = await open(edge, rig.origin.add('film.mp4', file(Buffer.alloc(24 * MIB))).path);
  await until('the fill waits for the viewer', async () => {
    const stored = await edge.metric('stored_bytes');
    return stored > 2 * MIB && stored === (await edge.metric('stored_bytes'));
  });

  const [now, pauseSeconds] = [Date.now, 1000];
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + 1000 * pauseSeconds);
  onTestFinished(() => clock.mockRestore());
  await stream.toArray();
  await until('every slice is saved', () => throughputs().length === 24);
  expect(Math.min(...throughputs())).toBeGreaterThan((24 * MIB) / pauseSeconds);
});

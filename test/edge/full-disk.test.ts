// What edges write once their disks are full, under the default routing. The origin and every home are at `a`.
import { beforeAll, describe, expect, it } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { asProcess } from '../kit/edge-process.ts';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { open, routeOf, view } from '../kit/viewer.ts';

const BODY = bytesOf('segment', 16 * 1024);
const SLICES_PER_EDGE = 48;
/** Several times what waits in an edge's memory for a place on its disk. */
const ONE_OFFS = 10;

type Edge = Pick<Rig['edges'][number], 'url' | 'metric'>;

describe.each([
  ['single processes', undefined],
  ['a home with two workers', 2],
])('full disks at %s', { timeout: 90_000 }, (_, workers) => {
  let rig: Rig;
  let edges: Edge[];
  let viewed = 0;

  async function watch(edge: Edge, path: string) {
    const reply = await view(edge, path);
    expect(reply.body.equals(BODY)).toBe(true);
    viewed++;
    return reply;
  }

  async function watchOneOffs(edge: Edge) {
    for (let count = 0; count < ONE_OFFS; count++)
      await watch(edge, rig.origin.add('once.ts', file(BODY)).path);
  }

  const written = () => Promise.all(edges.map((edge) => edge.metric('disk_written_bytes_total')));

  beforeAll(async () => {
    const capacity = SLICES_PER_EDGE * BODY.length;
    rig = await startRig({ sites: ['a', 'b', 'c', 'd'], coloring: {}, edge: { capacity } });
    edges = [workers ? await asProcess(rig, 0, { workers }) : rig.edges[0], ...rig.edges.slice(1)];
    for (const edge of edges.slice(1)) {
      await until('a miss reaches the home', async () => {
        return routeOf(await watch(edge, rig.origin.add('probe.ts', file(BODY)).path)).at(-1) === 'a';
      });
    }
    for (let count = 0; count < 2 * SLICES_PER_EDGE; count++) {
      const { path } = rig.origin.add('regular.ts', file(BODY));
      await Promise.all(edges.map((edge) => watch(edge, path).then(() => watch(edge, path))));
    }
    for (const edge of edges) {
      await until('the disk is full', async () => (await edge.metric('stored_bytes')) > 0.9 * capacity);
      expect(await edge.metric('disk_written_bytes_total')).toBeGreaterThan(0.9 * capacity);
    }
  }, 120_000);

  it('write nothing that is asked for once', async () => {
    const before = await written();
    for (const edge of edges) await watchOneOffs(edge);
    expect(await written()).toEqual(before);
  });

  it.each([0, 3])(
    'store a new hit at edge %i within a few requests, though one-offs come between',
    async (at) => {
      const { path } = rig.origin.add('hit.ts', file(BODY));
      const hits = [];
      for (let count = 0; count < 10; count++) {
        hits.push((await watch(edges[at], path)).cacheStatus.at(-1).hit ?? false);
        await watchOneOffs(edges[at]);
      }
      // It must outdo what it evicts, which the home was asked for five times and the others twice.
      expect(hits.slice(7)).toEqual([true, true, true]);
    },
  );

  it('store a prewarm', async () => {
    const { path, requests } = rig.origin.add('premiere.ts', file(BODY));
    expect(await rig.admin.runJob('/v1/prewarms', { service: 'vod', urls: [path] })).toMatchObject({
      state: 'done',
    });
    await watchOneOffs(edges[3]);
    await watch(edges[3], path);
    expect(requests).toHaveLength(1);
  });

  describe.each([
    ['an untagged', '/new-channel/', false],
    ['a tagged', '/channel/', true],
  ])('cost the origin one fetch for a crowd on %s live segment', (_, channel, isTagged) => {
    let sequence = 0;
    const addSegment = (script = file(BODY)) => rig.origin.add(`${channel}${sequence++}.ts`, script);
    const crowd = () => edges.slice(1).toReversed();

    beforeAll(async () => {
      // The channel has been on for a while, so each of the home's workers has seen its crowd.
      for (let count = 0; count < 12; count++) {
        const { path } = addSegment();
        for (const edge of [...crowd(), ...crowd()]) await watch(edge, path);
      }
      if (!isTagged) return;

      await rig.admin.untilCounted(viewed);
      await rig.admin.recolor();
      const { tag } = await rig.admin.get(`/v1/explain?edge=d&url=http://${HOST}${channel}${sequence}.ts`);
      expect(tag).toMatch(/1/);
    }, 60_000);

    it('when all ask at once', async () => {
      const { opened, open: finish } = barrier();
      const { path, requests } = addSegment(heldFile(BODY, 1024, opened));
      const replies = await Promise.all([...crowd(), ...crowd()].map((edge) => open(edge, path)));
      finish();
      for (const { stream } of replies) expect(Buffer.concat(await stream.toArray()).equals(BODY)).toBe(true);
      viewed += replies.length;
      expect(requests).toHaveLength(1);
    });

    it('when each asks after the last has ended', async () => {
      const { path, requests } = addSegment();
      for (const edge of crowd()) {
        await watch(edge, path);
        await until('no fetch is under way', async () => (await edges[0].metric('fetches')) === 0);
      }
      expect(requests).toHaveLength(1);
    });

    it('when other misses pass the home between them', async () => {
      const { path, requests } = addSegment();
      for (const edge of crowd()) {
        await watch(edge, path);
        await watchOneOffs(edge);
      }
      expect(requests).toHaveLength(1);
    });
  });
});

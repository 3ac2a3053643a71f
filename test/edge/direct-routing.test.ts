// The default routing, on a row of five edges with the origin and every home at `a`.
import { beforeAll, describe, expect, it } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { routeOf, view } from '../kit/viewer.ts';

const SITES = ['a', 'b', 'c', 'd', 'e'];
const BODY = bytesOf('segment', 64 * 1024);

/** The edges that a new object passes on its way to a viewer at `edge`. */
async function routeOfMiss({ origin }: Rig, edge: { url: string }, name = 'new.ts'): Promise<string> {
  const reply = await view(edge, origin.add(name, file(BODY)).path);
  expect(reply.body.equals(BODY)).toBe(true);
  return routeOf(reply).join();
}

describe('a content without a tag', { timeout: 60_000 }, () => {
  let rig: Rig;

  beforeAll(async () => {
    rig = await startRig({ sites: SITES, coloring: {} });
  }, 60_000);

  it('comes straight from its home, and the statistics count every link on the way', async () => {
    const [, b, c, d, e] = rig.edges;
    const { path } = rig.origin.add('film.ts', file(BODY));
    expect(routeOf(await view(e, path))).toEqual(['e', 'a']);
    for (const between of [b, c, d]) expect(await between.metric('requests_total')).toBe(0);
    expect(routeOf(await view(c, path))).toEqual(['c', 'a']);

    const links = { originToA: 1, aToE: 4, aToC: 2 };
    await expect
      .poll(async () => (await rig.admin.get('/v1/stats')).total, { timeout: 20_000 })
      .toMatchObject({
        bytes: 2 * BODY.length,
        originBytes: BODY.length,
        hopBytes: (links.originToA + links.aToE + links.aToC) * BODY.length,
      });
  });

  it('is fetched once through a stand-in while its home is dead, and by the home when that is back', async () => {
    const [a, , c, d, e] = rig.edges;
    await a.stop();
    const { path, requests } = rig.origin.add('film.ts', file(BODY));
    for (const edge of [e, d, c]) {
      const reply = await view(edge, path);
      expect(reply.body.equals(BODY)).toBe(true);
      expect(routeOf(reply)).toEqual([edge.options.id, 'b']);
    }
    expect(requests).toHaveLength(1);

    await a.start();
    await until('the home is asked again', async () => (await routeOfMiss(rig, e)) === 'e,a');
  });
});

describe('a peer that reports itself full', { timeout: 60_000 }, () => {
  /** In bits a second, so that one segment fills it. */
  const maxBandwidth = 1000;

  it('is, as a home, asked once for a crowd, by its neighbor', async () => {
    const rig = await startRig({
      sites: SITES,
      coloring: {},
      edge: (id) => (id === 'a' ? { maxBandwidth } : {}),
    });
    const [a, ...others] = rig.edges;
    await until(
      'a miss calls at every edge',
      async () => (await routeOfMiss(rig, others[3])) === 'e,d,c,b,a',
    );

    const sentBefore = await a.metric('sent_bytes_total');
    const { path } = rig.origin.add('live.ts', file(BODY));
    const replies = await Promise.all(others.map((edge) => view(edge, path)));
    expect(replies.every(({ body }) => body.equals(BODY))).toBe(true);
    expect((await a.metric('sent_bytes_total')) - sentBefore).toBe(BODY.length);
  });

  it('is, as a holder, no longer asked straight but through the edges on the way', async () => {
    const edge = (id: string) => (id === 'b' ? {} : { capacity: 1024 });
    const rig = await startRig({ sites: SITES, coloring: {}, edge });
    const [, b, , , e] = rig.edges;
    const { path } = rig.origin.add('/title/0.ts', file(BODY));
    for (let count = 0; count < 20; count++) await view(e, path);
    await rig.admin.untilCounted(20);
    await rig.admin.recolor();
    await view(b, path);
    expect(routeOf(await view(e, path))).toEqual(['e', 'b']);

    await b.stop();
    b.options.maxBandwidth = maxBandwidth;
    await b.start();
    await until('the holder is asked by its neighbor', async () => {
      return routeOf(await view(e, path)).join() === 'e,d,c,b';
    });
  });
});

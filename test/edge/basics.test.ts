import { beforeAll, describe, expect, it } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { open, routeOf, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const film = bytesOf('film', 5 * MIB + 123);
let rig: Rig;

beforeAll(async () => {
  rig = await startRig();
});

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers?: Record<string, string>) => view(rig.edges[at], path, headers);

  it.each([0, 1, 1000, MIB - 1, MIB, MIB + 1, film.length])(
    'a file of %i bytes is fetched once',
    async (size) => {
      const body = film.subarray(0, size);
      const { path, requests } = rig.origin.add('film.mp4', file(body));
      const [cold, warm] = [await get(path), await get(path)];

      expect(cold.body.equals(body) && warm.body.equals(body)).toBe(true);
      expect(cold.cacheStatus.map(({ fwd }) => fwd)).toEqual(Array(at + 1).fill('uri-miss'));
      expect(warm.cacheStatus).toMatchObject([{ node: rig.edges[at].options.id, hit: true }]);
      expect(requests).toHaveLength(1);
    },
  );

  it('a seek fetches only its slices, and a later whole request only the others', async () => {
    const { path, requests } = rig.origin.add('film.mp4', file(film));
    const slicesAsked = () =>
      requests.map(({ headers }) => Number.parseInt(headers.range.slice(6), 10) / MIB).sort();

    const seek = await get(path, { range: `bytes=${3 * MIB - 10}-${3 * MIB + 9}` });
    expect(seek.status).toBe(206);
    expect(seek.body).toEqual(film.subarray(3 * MIB - 10, 3 * MIB + 10));
    expect(slicesAsked()).toEqual([2, 3]);

    expect((await get(path)).body.equals(film)).toBe(true);
    expect(slicesAsked()).toEqual([0, 1, 2, 3, 4, 5]);
  });

  it('concurrent misses share one fetch', async () => {
    const rest = barrier();
    const { path, requests } = rig.origin.add('film.mp4', heldFile(film, 1000, rest.opened));
    const replies = await Promise.all(Array.from({ length: 10 }, () => open(rig.edges[at], path)));
    rest.open();

    for (const { stream } of replies) expect(Buffer.concat(await stream.toArray()).equals(film)).toBe(true);
    expect(replies.filter(({ cacheStatus }) => cacheStatus.at(-1).collapsed)).toHaveLength(9);
    expect(requests).toHaveLength(1);
  });

  it('a color tag and CMCD reach neither the cache key nor the origin', async () => {
    const { path, requests } = rig.origin.add('a.ts', file(film.subarray(0, 10)));
    await get(`${path}?x=1&tag=0011&CMCD=br%3D1`);

    expect((await get(`${path}?x=1`)).cacheStatus[0].hit).toBe(true);
    expect(requests.map(({ url }) => url)).toEqual([`${path}?x=1`]);
  });
});

it('an edge on the way answers from its own cache', async () => {
  const { path, requests } = rig.origin.add('a.ts', file(film.subarray(0, 10)));
  await view(rig.edges[1], path);
  const reply = await view(rig.edges[2], path);

  expect(routeOf(reply)).toEqual(['c', 'b']);
  expect(reply.cacheStatus[0].hit).toBe(true);
  expect(requests).toHaveLength(1);
});

it('an edge stays within its capacity, and serves files larger than it', async () => {
  const capacity = 3 * MIB;
  const { origin, edges } = await startRig({ sites: ['a'], edge: { capacity } });
  for (const size of [film.length, MIB, 2 * MIB, film.length, 1000]) {
    const { path } = origin.add('film.mp4', file(film.subarray(0, size)));
    for (const _ of ['cold', 'warm']) {
      expect((await view(edges[0], path)).body.equals(film.subarray(0, size))).toBe(true);
    }
    expect(await edges[0].metric('stored_bytes')).toBeLessThanOrEqual(capacity);
  }
  expect(await edges[0].metric('stored_bytes')).toBeGreaterThan(0);
});

it('a restarted edge serves from its disk', async () => {
  const [edge] = rig.edges;
  const { path, requests } = rig.origin.add('film.mp4', file(film));
  await view(edge, path);
  await edge.stop();
  await edge.start();
  const reply = await view(edge, path);

  expect(reply.body.equals(film)).toBe(true);
  expect(reply.cacheStatus[0].hit).toBe(true);
  expect(requests).toHaveLength(1);
});

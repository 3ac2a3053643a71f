import { expect, it } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { bytesOf } from '../kit/origin.ts';
import { startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { view } from '../kit/viewer.ts';

const MIB = 2 ** 20;

it('tags the opening of a title and of a file, and not the ends that one viewer saw', async () => {
  const { origin, admin, edges } = await startRig({ sites: ['a', 'b'], coloring: {} });
  const [, b] = edges;
  const segments = [0, 1, 2, 3].map(
    (at) => origin.add(`/show/seg${at}.ts`, file(bytesOf('segment', 100_000))).path,
  );
  const film = origin.add('film.mp4', file(bytesOf('film', 4 * MIB))).path;
  const viewOpenings = async () => [
    await view(b, segments[0]),
    await view(b, film, { range: `bytes=0-${MIB - 1}` }),
  ];
  for (const path of [...segments, film]) await view(b, path);
  for (let viewer = 0; viewer < 9; viewer++) await viewOpenings();
  await admin.untilCounted(5 + 2 * 9);
  await admin.recolor();

  const isTagged = async (path, slice = 0) => {
    const query = new URLSearchParams({ url: `http://${HOST}${path}`, slice });
    return (await admin.get(`/v1/explain?${query}`)).tag !== null;
  };
  expect([await isTagged(segments[0]), await isTagged(segments[3])]).toEqual([true, false]);
  expect([await isTagged(film, 0), await isTagged(film, 3)]).toEqual([true, false]);
  expect(await admin.get('/v1/plan')).toMatchObject({ taggedContents: 2 });
  await viewOpenings();
  for (const { cacheStatus } of await viewOpenings()) {
    expect(cacheStatus).toMatchObject([{ node: 'b', hit: true, detail: 'colored' }]);
  }
});

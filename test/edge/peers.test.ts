import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { startRelay } from '../kit/relay.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { open, routeOf, view } from '../kit/viewer.ts';

const film = bytesOf('film', 3 * 2 ** 20);

it('a frozen peer costs a retry, before the head and within the body, and is used again once it thaws', async () => {
  const relay = await startRelay(() => rig.edges[1].options.listen.port);
  const rig: Rig = await startRig({ edge: (id) => (id === 'b' ? { advertise: relay.url } : {}) });
  const { origin, edges } = rig;
  const newFile = () => origin.add('a.ts', file(film.subarray(0, 10))).path;
  const rest = barrier();
  const begun = await open(edges[2], origin.add('film.mp4', heldFile(film, 1000, rest.opened)).path);
  const unvalidated = await open(
    edges[2],
    origin.add('film.mp4', heldFile(film, 1000, rest.opened, { etag: undefined })).path,
  );
  expect(routeOf(begun)).toEqual(['c', 'b', 'a']);

  relay.freeze();
  rest.open();
  expect(routeOf(await view(edges[2], newFile()))).toEqual(['c', 'a']);
  for (const { stream } of [begun, unvalidated])
    expect(Buffer.concat(await stream.toArray()).equals(film)).toBe(true);

  relay.thaw();
  await until('misses pass b again', async () => routeOf(await view(edges[2], newFile())).includes('b'));
});

it('two edges that each take the other for the way to the origin never wait for each other', async () => {
  const { origin, edges } = await startRig({ sites: ['a', 'b'], coloring: { refine: false } });
  const [a] = edges;
  await a.stop();
  // The copy keeps its stamp, so the edge goes on believing it.
  const path = join(a.options.dataDir, 'config.json');
  const copy = JSON.parse(await readFile(path, 'utf8'));
  copy.value.document.config.services[0].origins[0].site = 'b';
  await writeFile(path, JSON.stringify(copy));
  await a.start();

  const crossing = async () => {
    const { path } = origin.add('a.ts', file(film.subarray(0, 10)));
    const replies = await Promise.all(edges.map((edge) => view(edge, path)));
    return replies.map((reply) => `${reply.status} ${routeOf(reply)}`);
  };
  await expect.poll(crossing, { timeout: 10_000 }).toEqual(['200 a,b', '200 b,a']);
});

it('an origin that leads back to the CDN gets 508 at once', async () => {
  const { admin, edges } = await startRig({ sites: ['a', 'b'], service: { hosts: ['*'] } });
  const config = await admin.get('/v1/config');
  config.services[0].origins[0].url = edges[1].url;
  await admin.call('PUT', '/v1/config', config);

  let turn = 0;
  await expect.poll(async () => (await view(edges[1], `/${turn++}`)).status, { timeout: 10_000 }).toBe(508);
});

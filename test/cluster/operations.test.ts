import { expect, it } from 'vitest';
import { startCluster } from '../kit/cluster.ts';
import { Origin } from '../kit/origin.ts';
import { chain } from '../kit/topologies.ts';
import { until } from '../kit/until.ts';
import { routeOf, view } from '../kit/viewer.ts';

it('brings a rollback to the edges, and keeps a drain through restarts', { timeout: 60_000 }, async () => {
  const origin = await Origin.start(new Map([['/film.mp4', Buffer.from('film')]]));
  const { controller, resolver, admin, edges } = await startCluster({
    topology: chain({ id: 'a', networks: ['127.0.0.0/8'] }, { id: 'b' }),
    origin: { url: origin.url, site: 'a' },
  });
  const [a, b] = edges;
  let films = 0;
  const routeOfMiss = async (edge) => routeOf(await view(edge, `/film.mp4?v=${films++}`)).join();
  const health = async () => (await view(a, '/_colorcdn/health')).status;
  const sendsViewersTo = (edge) =>
    until(`viewers go to ${edge.id}`, async () =>
      (await view(resolver, '/film.mp4')).headers.location?.startsWith(edge.url),
    );

  await admin.recolor();
  const { version } = await admin.call('POST', '/v1/plan/rollback');
  await until('the edges take the plan', async () =>
    (await admin.liveNodes()).every(({ planVersion }) => planVersion === version),
  );
  await sendsViewersTo(a);
  expect(await routeOfMiss(b)).toBe('b,a');

  await admin.call('POST', '/v1/nodes/a/drain');
  await sendsViewersTo(b);
  await until('its peer goes around it', async () => (await routeOfMiss(b)) === 'b');
  await until('it has saved its drain', async () => (await health()) === 503);

  await Promise.all([controller.kill(), a.kill()]);
  await a.start();
  expect([await health(), (await view(a, '/film.mp4')).status]).toEqual([503, 200]);

  await controller.start();
  expect(await admin.get('/v1/nodes/a')).toMatchObject({ drained: true });
  await admin.call('POST', '/v1/nodes/a/undrain');
  await sendsViewersTo(a);
});

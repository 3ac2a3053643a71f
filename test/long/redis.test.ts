import { expect, it } from 'vitest';
import { Audience } from '../kit/audience.ts';
import { GammaCatalogue } from '../kit/catalogue.ts';
import { atEnd } from '../kit/cleanup.ts';
import { startCluster } from '../kit/cluster.ts';
import { Origin } from '../kit/origin.ts';
import { describeWith } from '../kit/programs.ts';
import { startRedis } from '../kit/redis.ts';
import { chain } from '../kit/topologies.ts';

describeWith(['redis-server'], 'a cluster whose controller runs with --redis', () => {
  it('turns counts into a plan that the edges follow, and serves without Redis', {
    timeout: 90_000,
  }, async () => {
    const redis = await startRedis();
    atEnd(() => redis.close());
    const catalogue = new GammaCatalogue({ k: 0.5, theta: 20, titles: 100, size: 16 * 1024 });
    const origin = await Origin.start(catalogue.files);
    const { admin, edges } = await startCluster({
      topology: chain({ id: 'a' }, { id: 'b' }),
      origin: { url: origin.url, site: 'a' },
      capacity: '320KiB',
      redis: redis.url,
    });
    const audience = new Audience(edges, catalogue);

    await audience.watch(1000);
    await admin.untilCounted(1000);
    const plan = await admin.recolor();
    expect(Math.abs(plan.fit.k - 0.5)).toBeLessThan(0.2);

    await redis.stop();
    await audience.watch(200);
    const topTitle = (await audience.watch(200)).filter(({ path }) => path === catalogue.pick(0));
    const answers = new Set(topTitle.map(({ cacheStatus: [source] }) => `${source.node} ${source.detail}`));
    expect(answers).toEqual(new Set(['a colored', 'b colored']));
  });
});

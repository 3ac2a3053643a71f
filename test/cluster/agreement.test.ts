import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GammaCatalogue, seededRandom } from '../kit/catalogue.ts';
import { scratchDir } from '../kit/cleanup.ts';
import { startCluster } from '../kit/cluster.ts';
import { Origin } from '../kit/origin.ts';
import { colorcdn } from '../kit/terminal.ts';
import { chain } from '../kit/topologies.ts';
import { view } from '../kit/viewer.ts';

const TITLES = { k: 0.475, theta: 50, titles: 300, size: 4096 };
const CAPACITY = 20 * TITLES.size;
const ROUND = 500;
const REQUESTS = 4 * ROUND;
const TOPOLOGY = chain(...['a', 'b', 'c', 'd'].map((id) => ({ id })));

const catalogue = new GammaCatalogue(TITLES);
const random = seededRandom('agreement');
const trace = Array.from({ length: REQUESTS }, () => ({
  site: Math.floor(random() * TOPOLOGY.sites.length),
  path: catalogue.pick(random()),
}));

/** Counts from outside the product: links by the edges in Cache-Status, and bytes at the origin itself. */
async function live() {
  const origin = await Origin.start(catalogue.files);
  const { edges, admin } = await startCluster({
    topology: TOPOLOGY,
    origin: { url: origin.url, site: 'a' },
    capacity: CAPACITY,
  });
  const written = async () =>
    (await Promise.all(edges.map((edge) => edge.metric('disk_written_bytes_total')))).reduce((a, b) => a + b);
  let writtenBefore = 0;
  let [hops, fetches, passed] = [0, 0, 0];
  for (const [at, { site, path }] of trace.entries()) {
    if (at > 0 && at % ROUND === 0) {
      await admin.untilCounted(at);
      await admin.recolor();
    }
    if (at === ROUND) writtenBefore = await written();
    const sentBefore = origin.bytesSent;
    const { status, cacheStatus } = await view(edges[site], path);
    expect(status).toBe(200);
    if (at < ROUND) continue;
    const fetched = (origin.bytesSent - sentBefore) / TITLES.size;
    // In a chain, a site's index is its distance from the origin's site.
    const places = cacheStatus.map(({ node }) => edges.findIndex(({ id }) => id === node));
    for (let step = 1; step < places.length; step++) hops += Math.abs(places[step] - places[step - 1]);
    hops += fetched * (places[0] + 1);
    fetches += fetched;
    passed += places.length;
  }
  const measured = REQUESTS - ROUND;
  return {
    hops: hops / measured,
    originShare: fetches / measured,
    edgesPerRequest: passed / measured,
    writesPerByte: ((await written()) - writtenBefore) / TITLES.size / measured,
  };
}

async function simulated() {
  const folder = await scratchDir();
  const [links, requests] = [join(folder, 'links.csv'), join(folder, 'trace.csv')];
  const rows = trace.map(({ site, path }, time) => [time, TOPOLOGY.sites[site].id, path, TITLES.size]);
  await writeFile(links, ['source,target', ...TOPOLOGY.links.map(({ between }) => between)].join('\n'));
  await writeFile(requests, ['time,site,object,size', ...rows].join('\n'));
  const flags = `--origin a --capacity ${CAPACITY}B --warmup ${ROUND / REQUESTS} --recolor-every ${ROUND}`;
  const files = ['--topology', links, '--trace', requests];
  const job = colorcdn(['sim', ...files, ...flags.split(' '), '--scheme', 'refined', '--json']);
  expect(await job.ended, job.stderr).toBe(0);
  return JSON.parse(job.stdout);
}

test('a live cluster and the simulator agree within 5% on one trace', { timeout: 180_000 }, async () => {
  const [real, model] = await Promise.all([live(), simulated()]);
  for (const figure of Object.keys(real)) {
    console.log(`${figure}: live ${real[figure].toFixed(4)}, simulated ${model[figure].toFixed(4)}`);
    expect(Math.abs(model[figure] / real[figure] - 1)).toBeLessThan(0.05);
  }
});

// One controller on one core plans for as many contents as it keeps, 400,000, on the 754 sites of the Topology Zoo's
// Kdl. Each site has a simulated edge, which sends a heartbeat every second all the while.
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { loadTopology } from '@colorcdn/sim';
import { HOST, startController } from './kit/cluster.js';
import { SERVER_CORE, until } from './kit/lab.js';
import { countOf, NO_ORIGIN, RECOLOR_LIMIT_MS, recolor } from './kit/operator.js';
import { SimulatedEdge } from './kit/simulated-edge.js';
import { judge } from './kit/verdict.js';

const MAP = fileURLToPath(new URL('../../../shared/data/topologies/zoo/Kdl.graphml', import.meta.url));
const MIB = 2 ** 20;
const CONTENTS = 400_000;
/** Each edge has room for 1,000 titles. */
const CAPACITY = 2000 * MIB;
const REPORTS_AT_ONCE = 8;

export async function largePlan() {
  if (!existsSync(MAP)) return console.log(`Skipped: there is no ${MAP}`);
  const { sites, links } = await loadTopology(MAP);
  console.log(`Heartbeats while a plan is made for ${CONTENTS} contents on ${sites.length} edges`);
  const config = {
    sites: sites.map(({ id }) => ({ id })),
    links: links.map(({ between }) => ({ between })),
    services: [{ id: 'vod', hosts: [HOST], origins: [{ url: NO_ORIGIN.url, site: sites[0].id }] }],
  };
  const controller = await startController(NO_ORIGIN, config, { cores: SERVER_CORE });
  const edges = sites.map(
    ({ id }) => new SimulatedEdge(controller, { id: `e${id}`, site: id, capacity: CAPACITY }),
  );
  // All register first, or each would download the directory anew for every other.
  await Promise.all(edges.map((edge) => edge.beat()));
  const over = new AbortController();
  const lives = Promise.all(
    edges.map((edge, at) => sleep((1000 * at) / edges.length).then(() => edge.live(over.signal))),
  );
  await Promise.race([lives, measure(controller, edges)]);
  over.abort();
  await lives;
  const { contents } = await controller.call('GET', '/v1/popularity');
  if (contents !== CONTENTS) throw new Error(`the plan was for ${contents} contents`);
  await controller.process.stop();
}

async function measure(controller, edges) {
  const inForce = async () => {
    const { version } = await controller.call('GET', '/v1/plan');
    return edges.every(({ versions }) => versions.plan === version);
  };
  await reportAll(edges);
  await until('every edge has the first plan', inForce, RECOLOR_LIMIT_MS);
  for (const edge of edges) edge.slowestHeartbeatMs = 0;

  const slowestSeconds = () => Math.max(...edges.map((edge) => edge.slowestHeartbeatMs)) / 1000;
  const versionNow = async () => (await controller.call('GET', '/v1/plan')).version;
  const before = await versionNow();
  const askedAt = performance.now();
  const ended = recolor(controller);
  await Promise.race([
    ended,
    until('the plan is published', async () => (await versionNow()) > before, RECOLOR_LIMIT_MS),
  ]);
  const seconds = (performance.now() - askedAt) / 1000;
  judge('slowest heartbeat while the plan is made', slowestSeconds(), { atMost: 1, unit: ' s' });
  const { taggedContents } = await ended;
  judge('slowest heartbeat with its downloads too', slowestSeconds(), { atMost: 1, unit: ' s' });
  const peak = Math.round(controller.process.peakBytes() / MIB);
  console.log(
    `  ${taggedContents} tags planned in ${seconds.toFixed(1)} s, ${edges[0].planBytes >> 10} KiB to each edge; peak ${peak} MiB`,
  );
}

/** Requests fall with a title's number by Zipf's law, and the edges take turns at the titles. */
async function reportAll(edges) {
  const turns = edges.entries();
  async function reportInTurn() {
    for (const [at, edge] of turns) {
      const counts = [];
      for (let title = at; title < CONTENTS; title += edges.length)
        counts.push(countOf(title, Math.ceil((4 * CONTENTS) / (1 + title))));
      await edge.report(counts);
    }
  }
  await Promise.all(Array.from({ length: REPORTS_AT_ONCE }, reportInTurn));
}

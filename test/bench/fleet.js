// One controller, on one core with its Redis, and simulated edges at 55 sites on the other. Each edge sends a heartbeat
// every second, and every 5 s the counts of 500 viewers among 50,000 titles. A plan's way is timed from its publishing
// until the controller has heard from every edge that it is in force. Then the viewers stop, and recolors follow.
import { setTimeout as sleep } from 'node:timers/promises';
import { SERVER_CORE, until } from './kit/lab.js';
import {
  audience,
  NO_ORIGIN,
  RECOLOR_LIMIT_MS,
  recolor,
  siteOf,
  startOperator,
  startRedis,
} from './kit/operator.js';
import { SimulatedEdge } from './kit/simulated-edge.js';
import { judge } from './kit/verdict.js';

const [VIEWERS, TITLES, REPORT_EVERY_MS] = [500, 50_000, 5000];
/** Room for each title about four times. */
const FLEET_BYTES = 400e9;
const sum = (list, amountOf) => list.reduce((total, each) => total + amountOf(each), 0);

export const rows = {
  async fleet() {
    for (const store of ['files', 'Redis']) for (const size of [50, 500]) await runFleet(store, size);
  },
  'fleet-redis': () => runFleet('Redis', 500),
};

async function runFleet(store, size) {
  console.log(`One controller on ${store}, and ${size} edges`);
  const redis = store === 'Redis' ? await startRedis(SERVER_CORE) : undefined;
  const controller = await startOperator(NO_ORIGIN, { cores: SERVER_CORE, redis });
  const edges = Array.from(
    { length: size },
    (_, at) =>
      new SimulatedEdge(controller, { id: `e${at}`, site: siteOf(at), capacity: FLEET_BYTES / size }),
  );
  const over = new AbortController();
  const lives = Promise.all(
    edges.map((edge, at) => sleep((1000 * at) / size).then(() => edge.live(over.signal))),
  );
  await Promise.race([lives, measure(controller, edges, redis)]);
  over.abort();
  await lives;
  await Promise.all([controller.process.stop(), redis?.process.stop()]);
}

async function measure(controller, edges, redis) {
  await until('every edge has a color', async () => {
    const { version } = await controller.call('GET', '/v1/plan');
    const nodes = await allInForce(controller, edges, version);
    return nodes?.every(({ color }) => color !== null);
  });
  for (const edge of edges) edge.slowestHeartbeatMs = 0;

  const viewers = startViewers(edges);
  const cpu = () => controller.process.cpuSeconds() + (redis?.process.cpuSeconds() ?? 0);
  const cpuBefore = cpu();
  await sleep(REPORT_EVERY_MS);
  const cores = (cpu() - cpuBefore) / (REPORT_EVERY_MS / 1000);
  const { version } = await controller.call('GET', '/v1/plan');
  const askedAt = performance.now();
  const [plan, { madeAt, arrivedAt }] = await Promise.all([
    recolor(controller),
    wayOf(controller, edges, version + 1),
  ]);
  const { requests, refusals } = await viewers.stop();
  const { total } = await controller.call('GET', '/v1/stats');
  if (total.requests !== requests) throw new Error(`${total.requests} of ${requests} requests were counted`);

  const seconds = (ms) => (ms / 1000).toFixed(1);
  console.log(
    `  ${cores.toFixed(2)} cores between recolors, peak ${Math.round(controller.process.peakBytes() / 2 ** 20)} MiB; ` +
      `${plan.taggedContents} tags planned in ${seconds(madeAt - askedAt)} s, ${edges[0].planBytes >> 10} KiB to each edge`,
  );
  judge('until every edge has the plan', (arrivedAt - madeAt) / 1000, { atMost: 3, unit: ' s' });
  judge('slowest heartbeat', Math.max(...edges.map((edge) => edge.slowestHeartbeatMs)) / 1000, {
    atMost: 1,
    unit: ' s',
  });
  judge('reports put off', refusals, { atMost: 0 });
  judge('downloads for an unchanged plan', await downloadsWhenQuiet(controller, edges), { atMost: 0 });
}

/** Edges fetch a plan as soon as it is published, which is before its job has ended. */
async function wayOf(controller, edges, version) {
  const isPublished = async () => (await controller.call('GET', '/v1/plan')).version >= version;
  await until('the plan is published', isPublished, RECOLOR_LIMIT_MS);
  const madeAt = performance.now();
  await until('every edge has the plan', () => allInForce(controller, edges, version));
  return { madeAt, arrivedAt: performance.now() };
}

/** The first recolor takes in the last reports. The second has nothing new. */
async function downloadsWhenQuiet(controller, edges) {
  async function downloadsAfterRecolor() {
    const { version } = await recolor(controller);
    await until('every edge has the plan', () => allInForce(controller, edges, version));
    return sum(edges, ({ downloads }) => downloads.plan + downloads.config + downloads.nodes);
  }
  const before = await downloadsAfterRecolor();
  return (await downloadsAfterRecolor()) - before;
}

/** The controller's list of nodes, once it has them all up and at `version`. */
async function allInForce(controller, edges, version) {
  if (edges.some(({ versions }) => versions.plan !== version)) return undefined;
  const { nodes } = await controller.call('GET', `/v1/nodes?limit=${edges.length}`);
  const ready = nodes.filter(({ state, planVersion }) => state === 'up' && planVersion === version);
  return ready.length === edges.length ? nodes : undefined;
}

function startViewers(edges) {
  const totals = { requests: 0, refusals: 0 };
  const over = new AbortController();
  const pause = (ms) => sleep(ms, undefined, { signal: AbortSignal.any([over.signal]) }).catch(() => {});
  let seed = 0;
  const reporting = edges.map(async (edge, at) => {
    for (
      await pause((REPORT_EVERY_MS * at) / edges.length);
      !over.signal.aborted;
      await pause(REPORT_EVERY_MS)
    ) {
      const refusals = await edge.report(audience(++seed, VIEWERS, TITLES));
      totals.refusals += refusals;
      totals.requests += 2 * VIEWERS;
    }
  });
  return {
    async stop() {
      over.abort();
      await Promise.all(reporting);
      return totals;
    },
  };
}

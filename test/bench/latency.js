// 4 KiB hits on 10,000 contents of one slice each, paced alike for both caches at half of the slower one's peak. The
// edge is one of 55 in its plan. In each of its rounds it sends a report and gets a plan that differs from its own,
// which the controller issues by rollback. Rounds last at least 5 s, the time between reports. The controller stands
// for another machine, so it yields the load's core to wrk.
import { writeFileSync } from 'node:fs';
import { setPriority } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { startEdge } from './kit/cluster.js';
import { nginx } from './kit/contenders.js';
import { SERVER_CORE, until } from './kit/lab.js';
import { countOf, recolor, SITES, siteOf, startOperator } from './kit/operator.js';
import { startOrigin } from './kit/origin.js';
import { median } from './kit/race.js';
import { SimulatedEdge } from './kit/simulated-edge.js';
import { compare, judge } from './kit/verdict.js';
import { checkBody } from './kit/viewer.js';
import { runWrk } from './kit/wrk.js';

const MIB = 2 ** 20;
const [TITLES, CAPACITY] = [50_000, 4096 * MIB];
/** Every tenth number starts a title. */
const WORK = { size: 4096, group: 'hit', objects: 10_000, stride: 10 };
const DELAY_MS = 4;
const WARM_UP_SECONDS = 4;
const COLUMNS = { perSecond: 'requests/s', p99Ms: 'p99 ms', maxMs: 'longest ms' };

export async function latency({ rounds, seconds }) {
  console.log('p99 at half of peak load, while a new plan arrives');
  const origin = await startOrigin(WORK.size);
  const controller = await startOperator(origin);
  const plans = await makeTwoPlans(controller);
  const flags = { id: 'e0', site: siteOf(0), capacity: CAPACITY, memory: 256 * MIB };
  const edge = { name: 'colorcdn', ...(await startEdge(SERVER_CORE, controller, flags)), rounds: [] };
  const rival = { ...(await nginx(origin, { capacity: CAPACITY })), rounds: [] };
  const caches = [edge, rival];
  for (const cache of caches) await fetchAll(cache, origin);
  const fetched = await origin.requests();
  // An object's first hit costs more than its later ones.
  for (const cache of caches) await runWrk(cache.url, { ...WORK, seconds: WARM_UP_SECONDS });
  const connections = await halfOfPeak(caches);
  const paced = { ...WORK, seconds: Math.max(5, seconds), connections, delayMs: DELAY_MS };

  yieldCore(controller.process);
  for (let round = 0; round < rounds; round++) {
    edge.rounds.push(await roundWithPlan(edge, controller, plans[round % 2], paced));
    await lastReport(controller);
    rival.rounds.push(await runWrk(rival.url, paced));
  }
  for (const cache of caches) await fetchAll(cache, origin, 100);
  if ((await origin.requests()) > fetched) throw new Error('not every request was a hit');

  const results = caches.map(({ name, rounds }) => ({
    name,
    perSecond: median(rounds.map(({ perSecond }) => perSecond)),
    p99Ms: median(rounds.map(({ p99Ms }) => p99Ms)),
    maxMs: Math.max(...rounds.map(({ maxMs }) => maxMs)),
  }));
  console.log(`  The plans tag ${plans.map(({ taggedContents }) => taggedContents).join(' and ')} contents.`);
  compare(results, 'nginx', COLUMNS);
  judge("p99 over nginx's", results[0].p99Ms / results[1].p99Ms, { atMost: 1.5 });
  await Promise.all(
    [origin, ...[controller, ...caches].map(({ process }) => process)].map((each) => each.stop()),
  );
}

/** The nodes say that they are down, which keeps them in the plan and out of the real edge's way. */
async function makeTwoPlans(controller) {
  const nodes = Array.from(
    { length: SITES },
    (_, at) => new SimulatedEdge(controller, { id: `e${at}`, site: siteOf(at), capacity: CAPACITY }),
  );
  for (const node of nodes) await node.beat('down');
  const plans = [];
  for (const shift of [0, 7]) {
    for (const [at, node] of nodes.entries()) {
      const titles = Array.from({ length: Math.floor(TITLES / SITES) }, (_, row) => row * SITES + at);
      await node.report(titles.map((title) => countOf(title + shift, Math.ceil((4 * TITLES) / (1 + title)))));
    }
    plans.push(await recolor(controller));
  }
  return plans;
}

async function fetchAll(cache, origin, count = WORK.objects) {
  let next = 0;
  async function viewer() {
    while (next < count) await checkBody(cache, origin, WORK.group, WORK.stride * next++);
  }
  await Promise.all(Array.from({ length: 16 }, viewer));
}

/** How many connections make that load, if each pauses after every answer. */
async function halfOfPeak(caches) {
  const peaks = [];
  for (const { url } of caches) {
    await runWrk(url, { ...WORK, seconds: 1 });
    peaks.push((await runWrk(url, { ...WORK, seconds: 1 })).perSecond);
  }
  const wanted = Math.min(...peaks) / 2;
  const guess = Math.ceil((wanted * DELAY_MS) / 1000);
  const trial = await runWrk(caches.at(-1).url, {
    ...WORK,
    seconds: 1,
    connections: guess,
    delayMs: DELAY_MS,
  });
  console.log(
    `  Peaks: ${caches.map(({ name }, at) => `${name} ${Math.round(peaks[at])}`).join(', ')} requests/s.`,
  );
  return Math.ceil((guess * wanted) / trial.perSecond);
}

async function roundWithPlan(edge, controller, { version }, paced) {
  const { downloads } = await plansOf(controller);
  const load = runWrk(edge.url, paced);
  const issuing = sleep(200).then(() => controller.call('POST', '/v1/plan/rollback', { version }));
  const [result, issued] = await Promise.all([load, issuing]);
  const after = await plansOf(controller);
  if (after.version !== issued.version || after.downloads === downloads)
    throw new Error(`plan ${issued.version} did not arrive within the round`);
  return result;
}

/** What the controller has heard and seen of the edge's plans. */
async function plansOf(controller) {
  const { nodes } = await controller.call('GET', '/v1/nodes');
  const metrics = await (await fetch(`${controller.url}/metrics`)).text();
  const downloads = /_count\{[^}]*"downloadPlan"[^}]*"200"\} (\d+)/.exec(metrics)[1];
  return { version: nodes.find(({ id }) => id === 'e0').planVersion, downloads };
}

/** So that the edge's work doesn't fall into nginx's round. */
async function lastReport(controller) {
  const counted = async () => (await controller.call('GET', '/v1/stats')).total.requests;
  const before = await counted();
  await until('the edge reports', async () => (await counted()) > before, 6000).catch(() => {});
}

/** Linux shares a core among sessions first, where it groups by them, and then among threads. */
function yieldCore({ child }) {
  try {
    writeFileSync(`/proc/${child.pid}/autogroup`, '19');
  } catch {
    setPriority(child.pid, 19);
  }
}

// Runs one kind of work against several caches, in interleaved rounds.
import { execFileSync } from 'node:child_process';
import { tmpdir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { countCosts } from './costs.js';
import { LOAD_CORE, Pinned, SERVER_CORE } from './lab.js';
import { startOrigin } from './origin.js';
import { checkBody } from './viewer.js';
import { runWrk } from './wrk.js';

const CHECK_EVERY_MS = 100;
/** For about this many requests, Node's compiler is at work on the server's core. */
const WARM_UP = { hits: 30_000, misses: 4000, maxSeconds: 40 };
const FIGURES = ['cpuMicros', 'userMicros', 'kernelMicros', 'perSecond', 'p99Ms', 'storedShare'];
const THRASHER = fileURLToPath(new URL('./thrasher.js', import.meta.url));

export const median = (values) => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];

/** The median of each figure, and the rounds that they come from. */
export function summarize(rounds) {
  const middle = (key) => [key, median(rounds.map((round) => round[key]))];
  return { ...Object.fromEntries(FIGURES.map(middle)), rounds };
}

/** One on each core. They run only while nothing else does, so they take the caches and no time. */
const startThrashers = () =>
  [SERVER_CORE, LOAD_CORE].map(
    (core) => new Pinned(core, 'chrt', ['--idle', '0', process.execPath, THRASHER]),
  );

/**
 * `work` has the objects' `size`, how many `objects` there are (none: every request is a miss), and the caches'
 * settings. Returns each cache's figures, and with `costs` what it does for each request.
 */
export async function race(starters, work, { rounds, seconds, thrash, costs }) {
  const origin = await startOrigin(work.size);
  const caches = [];
  for (const start of starters) caches.push({ ...(await start(origin, work)), rounds: [] });
  for (const cache of caches) await warmUp(cache, origin, work);
  const thrashers = thrash ? startThrashers() : [];
  for (let round = 0; round < rounds; round++) {
    for (const cache of caches) cache.rounds.push(await runRound(cache, origin, work, round, seconds));
  }
  const results = [];
  for (const cache of caches) {
    const result = { name: cache.name, ...summarize(cache.rounds), peakBytes: cache.process.peakBytes() };
    if (costs) result.costs = await countCosts(cache, () => runRound(cache, origin, work, 'costs', seconds));
    results.push(result);
  }
  const processes = caches.flatMap(({ process, helpers = [] }) => [process, ...helpers]);
  await Promise.all([...processes, ...thrashers, origin].map((each) => each.stop()));
  return results;
}

/** Fills the cache, and keeps it busy until its code is compiled. */
export async function warmUp(cache, origin, work) {
  for (let number = 0; number < (work.objects ?? 0); number++) await checkBody(cache, origin, 'hit', number);
  const wanted = cache.isNode && work.objects ? WARM_UP.hits * (cache.flags?.workers ?? 1) : WARM_UP.misses;
  for (let second = 0, served = 0; second < WARM_UP.maxSeconds && served < wanted; second += 2)
    served += (await runRound(cache, origin, work, `warm-up-${second}`, 2)).requests;
}

/** The CPU of `ours` over that of `base`, round by round, since the machine's pace drifts. */
export function cpuRatio(ours, base) {
  const ratios = ours.rounds.map(({ cpuMicros }, at) => cpuMicros / base.rounds[at].cpuMicros);
  const [least, most] = [Math.min(...ratios), Math.max(...ratios)].map((ratio) => ratio.toFixed(2));
  return { ratio: median(ratios), spread: `from ${least} to ${most}` };
}

export async function runRound(cache, origin, { size, objects, mustStore }, round, seconds) {
  // Or the kernel would hold this round's writes back until the disk has those of the last.
  if (mustStore) execFileSync('sync', ['--file-system', tmpdir()]);
  const group = objects ? 'hit' : `miss-${round}`;
  const [cpuBefore, fetchedBefore] = [cache.process.cpuSeconds(), await origin.requests()];
  const writtenBefore = cache.process.writtenBytes();
  const kernelBefore = cache.process.kernelSeconds();
  let [isOver, checked] = [false, 0];
  const load = runWrk(cache.url, { seconds, size, group, objects, headersFor: cache.headersFor });
  async function checkMeanwhile() {
    for (; !isOver; await sleep(CHECK_EVERY_MS)) {
      const number = objects ? Math.floor(Math.random() * objects) : checked;
      await checkBody(cache, origin, objects ? group : `${group}-checked`, number);
      checked++;
    }
  }
  const [result] = await Promise.all([load.finally(() => (isOver = true)), checkMeanwhile()]);
  const microsEach = (time) => (1e6 * time) / (result.requests + checked);
  const cpuMicros = microsEach(cache.process.cpuSeconds() - cpuBefore);
  const kernelMicros = microsEach(cache.process.kernelSeconds() - kernelBefore);
  const fetched = (await origin.requests()) - fetchedBefore;
  if (objects ? fetched > 0 : fetched < result.requests) {
    throw new Error(`${cache.name} asked the origin ${fetched} times in ${result.requests} requests`);
  }
  const storedShare = (cache.process.writtenBytes() - writtenBefore) / size / (result.requests + checked);
  return { ...result, storedShare, cpuMicros, kernelMicros, userMicros: cpuMicros - kernelMicros };
}

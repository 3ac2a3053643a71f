// Runs one kind of work against several caches, in interleaved rounds.
import { setTimeout as sleep } from 'node:timers/promises';
import { startOrigin } from './origin.js';
import { checkBody } from './viewer.js';
import { runWrk } from './wrk.js';

const CHECK_EVERY_MS = 100;
/** Until about then, Node's compiler is at work on the server's core. Misses take several rounds to get there. */
const WARM_UP = { requests: 4000, maxRounds: 5 };

export const median = (values) => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];

/**
 * `work` has the objects' `size`, how many `objects` there are (none: every request is a miss), and the caches'
 * settings. Returns each cache's median round.
 */
export async function race(starters, work, { rounds, seconds }) {
  const origin = await startOrigin(work.size);
  const caches = [];
  for (const start of starters) caches.push({ ...(await start(origin, work)), rounds: [] });
  for (const cache of caches) {
    for (let number = 0; number < (work.objects ?? 0); number++)
      await checkBody(cache, origin, 'hit', number);
    for (let round = 0, served = 0; round < WARM_UP.maxRounds && served < WARM_UP.requests; round++)
      served += (await runRound(cache, origin, work, `warm-up-${round}`, seconds)).requests;
  }
  for (let round = 0; round < rounds; round++) {
    for (const cache of caches) cache.rounds.push(await runRound(cache, origin, work, round, seconds));
  }
  const results = caches.map(({ name, rounds, process }) => {
    const middle = (key) => median(rounds.map((round) => round[key]));
    const figures = Object.fromEntries(['cpuMicros', 'perSecond', 'p99Ms'].map((key) => [key, middle(key)]));
    return { name, ...figures, peakBytes: process.peakBytes() };
  });
  const processes = caches.flatMap(({ process, helpers = [] }) => [process, ...helpers]);
  await Promise.all([...processes, origin].map((each) => each.stop()));
  return results;
}

export async function runRound(cache, origin, { size, objects }, round, seconds) {
  const group = objects ? 'hit' : `miss-${round}`;
  const [cpuBefore, fetchedBefore] = [cache.process.cpuSeconds(), await origin.requests()];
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
  const cpuMicros = (1e6 * (cache.process.cpuSeconds() - cpuBefore)) / (result.requests + checked);
  const fetched = (await origin.requests()) - fetchedBefore;
  if (objects ? fetched > 0 : fetched < result.requests) {
    throw new Error(`${cache.name} asked the origin ${fetched} times in ${result.requests} requests`);
  }
  return { ...result, cpuMicros };
}

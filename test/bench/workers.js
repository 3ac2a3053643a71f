// Hits and misses with 1 and 2 workers. The edge may use both cores, which it shares with wrk.
// So this shows what a request costs and how evenly that is spread, from which a gain in throughput would follow.
// It cannot show that gain, nor what more workers lose to each other in the kernel or in first hits.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { startController, startEdge } from './kit/cluster.js';
import { cpuSecondsOf, LOAD_CORE, SERVER_CORE } from './kit/lab.js';
import { startOrigin } from './kit/origin.js';
import { cpuRatio, runRound, summarize, warmUp } from './kit/race.js';
import { compare, judge } from './kit/verdict.js';

const MIB = 2 ** 20;
const WORKS = {
  '1 MiB hit from disk': { size: MIB, objects: 384 },
  '4 KiB hit': { size: 4096, objects: 512 },
  '1 MiB miss': { size: MIB },
};
const COLUMNS = {
  cpuMicros: 'CPU µs/request',
  userMicros: 'of it, user',
  kernelMicros: 'of it, kernel',
  busiestMicros: 'of it, busiest',
  perSecond: 'requests/s',
  peakMiB: 'peak MiB',
};

function bytesIn(dir) {
  const files = readdirSync(dir, { recursive: true }).map((name) => statSync(join(dir, name)));
  return files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0);
}

/** Of the first process, then of each of its workers. */
const cpuOfEach = ({ process }) => process.pids().map(cpuSecondsOf);

async function start(origin, work, workers) {
  const controller = await startController(origin);
  const flags = { workers, capacity: 1024 * MIB, memory: 64 * MIB };
  const edge = await startEdge(`${SERVER_CORE},${LOAD_CORE}`, controller, flags);
  Object.assign(edge, { name: `${workers} worker${workers > 1 ? 's' : ''}`, isNode: true });
  await warmUp(edge, origin, work);
  return { edge, controller, cpuBefore: cpuOfEach(edge), rounds: [] };
}

async function finish({ edge, controller, cpuBefore, rounds }) {
  const used = cpuOfEach(edge).map((after, at) => after - cpuBefore[at]);
  const shares = used.map((each) => each / used.reduce((sum, other) => sum + other));
  const peakMiB = edge.process.peakBytes() / MIB;
  await Promise.all([edge.process.stop(), controller.process.stop()]);
  const figures = summarize(rounds);
  return {
    name: edge.name,
    ...figures,
    busiestMicros: figures.cpuMicros * Math.max(...shares),
    peakMiB,
    shares,
  };
}

export async function workers({ rounds, seconds }) {
  for (const [title, work] of Object.entries(WORKS)) {
    console.log(`${title}, with --workers`);
    const origin = await startOrigin(work.size);
    const runs = [await start(origin, work, 1), await start(origin, work, 2)];
    for (let round = 0; round < rounds; round++) {
      for (const run of runs) run.rounds.push(await runRound(run.edge, origin, work, round, seconds));
    }
    const [one, two] = await Promise.all(runs.map(finish));
    await origin.stop();
    compare([one, two], one.name, COLUMNS);
    const [parent, ...each] = two.shares.map((share) => `${Math.round(100 * share)}%`);
    console.log(`  Shares of the CPU: the workers ${each.join(' and ')}, the parent ${parent}`);
    if (!work.objects) continue;
    const [alone, shared] = runs.map(({ edge }) => bytesIn(join(edge.flags.data, 'slices-1')));
    const { ratio, spread } = cpuRatio(two, one);
    judge(`CPU over a lone worker's, in rounds ${spread}`, ratio, { atMost: 1.1 });
    judge("the busiest worker's CPU over a lone one's", two.busiestMicros / one.cpuMicros, { atMost: 0.7 });
    judge("bytes on disk over a lone worker's", shared / alone, { atMost: 1.01 });
  }
}

// What a server does for each request, counted in a round of its own, since counting slows it.
import { readFileSync } from 'node:fs';
import { LOAD_CORE, Pinned } from './lab.js';

export const ALLOCATION_PROBE = `--import=${new URL('./allocation-probe.js', import.meta.url)}`;
/** A call that is made less often than this for each request is counted, but not named. */
const LEAST_NAMED = 0.02;

/** `runRound` resolves with the number of `requests` that it made. */
export async function countCosts({ process: server, isNode }, runRound) {
  if (isNode) await allocatedBytes(server);
  const stopTracing = await traceCalls(server);
  const before = server.wakeUps();
  const { requests } = await runRound();
  const wakeUps = (server.wakeUps() - before) / requests;
  const calls = (await stopTracing()).map(([name, count]) => [name, count / requests]);
  return { calls, wakeUps, allocated: isNode && (await allocatedBytes(server)) / requests };
}

export function describeCosts({ calls, wakeUps, allocated }) {
  const total = calls.reduce((sum, [, count]) => sum + count, 0);
  const named = calls.flatMap(([name, count]) => (count < LEAST_NAMED ? [] : `${name} ${count.toFixed(2)}`));
  const heap = allocated ? `${Math.round(allocated)} bytes allocated, ` : '';
  return `${wakeUps.toFixed(2)} wake-ups, ${heap}${total.toFixed(2)} system calls (${named.join(', ')})`;
}

async function allocatedBytes(server) {
  const answers = () => [...server.output.matchAll(/allocated bytes: (-?\d+)\n/g)];
  const known = answers().length;
  server.signal('SIGUSR2');
  return Number((await server.until('it has counted its allocations', () => answers()[known]))[1]);
}

/** strace would stop the server at each call, and so change how many requests it finds at each wake-up. */
async function traceCalls(server) {
  const perf = new Pinned(LOAD_CORE, 'perf', ['trace', '-s', '-m', '16M', '-p', server.pids().join(',')]);
  const isListening = () => readFileSync(`/proc/${perf.child.pid}/wchan`, 'utf8').includes('poll');
  await perf.until('perf traces', isListening);
  return async () => {
    perf.signal('SIGINT');
    await perf.ended;
    const counts = new Map();
    for (const [, name, count] of perf.output.matchAll(/^ +(\w+) +(\d+) +\d+ +\d+\.\d+ /gm))
      counts.set(name, (counts.get(name) ?? 0) + Number(count));
    if (counts.size === 0) throw new Error(`perf counted no system call:\n${perf.output}`);
    return [...counts].sort(([, a], [, b]) => b - a);
  };
}

// Requests that are never repeated, 20,000 and then 200,000 in all, to an edge with --capacity 16MiB. Its controller
// is frozen, so no report empties the counts. The figures are the peak resident memory and, for one process, the live
// heap and buffers after a full collection.
import { Agent } from 'node:http';
import { HOST } from './kit/cluster.js';
import { colorcdn } from './kit/contenders.js';
import { ask, inParallel } from './kit/download.js';
import { boundFor } from './kit/footprint.js';
import { generatedPath, startGenerator } from './kit/generator.js';
import { liveBytes, probeHeaps } from './kit/heap.js';
import { reconfigure } from './kit/reconfigure.js';
import { judge } from './kit/verdict.js';

const MIB = 2 ** 20;
const MEMORY = 32 * MIB;
const LONG = 'x'.repeat(7000);

/** Each makes the status to expect, a path and header fields. */
const KINDS = [
  (n) => [200, generatedPath('public', 100, n)],
  (n) => [200, `${generatedPath('public', 100, 'one')}?${n}`],
  (n) => [404, generatedPath('missing', 100, n)],
  (n) => [200, generatedPath('private', 100, n)],
  (n) => [200, generatedPath('public', 100, `${n}/${LONG}`)],
  (n) => [200, `${generatedPath('public', 100, n)}?${LONG}`],
  (n) => [200, generatedPath('varying', 100, 'one'), { 'x-variant': n }],
  (n) => [200, generatedPath('varying', 100, n), { 'x-variant': n + LONG }],
  (n) => [200, generatedPath('public', 100, n), { host: `${n}.${HOST}` }],
];

async function flood(url, from, to) {
  const agent = new Agent({ keepAlive: true });
  await inParallel(32, to - from, async (at) => {
    const [status, path, headers] = KINDS[at % KINDS.length](from + at);
    const response = await ask(url, path, { agent, headers });
    await response.toArray();
    if (response.statusCode !== status) throw new Error(`${response.statusCode} for ${path.slice(0, 80)}`);
  });
  agent.destroy();
}

async function measure(flags) {
  console.log('A flood of distinct URLs, hosts and variants');
  const origin = await startGenerator();
  const stopProbing = probeHeaps();
  const edge = await colorcdn(origin, {
    capacity: 16 * MIB,
    memory: MEMORY,
    edgeFlags: { 'log-level': 'warn', ...flags },
  });
  stopProbing();
  await reconfigure(edge.controller, ({ services }) => services[0].hosts.push('*'));
  edge.controller.process.signal('SIGSTOP');
  const liveMiB = [];
  for (const [from, to] of [
    [0, 20_000],
    [20_000, 200_000],
  ]) {
    await flood(edge.url, from, to);
    const over = (edge.process.peakBytes() - MEMORY) / MIB;
    judge(`after ${to} requests, peak over --memory ${MEMORY / MIB}MiB`, over, boundFor(flags));
    if (flags.workers) continue;
    const { heap, buffers } = await liveBytes(edge.process);
    liveMiB.push((heap + buffers) / MIB);
    console.log(`  after ${to} requests: ${liveMiB.at(-1).toFixed(1)} MiB live`);
  }
  if (!flags.workers) judge('growth with ten times the requests', liveMiB[1] / liveMiB[0], { atMost: 1.5 });
  await Promise.all([edge.process, ...edge.helpers, origin].map((each) => each.stop()));
}

export const rows = { flood: () => measure({}), 'flood-workers': () => measure({ workers: 2 }) };

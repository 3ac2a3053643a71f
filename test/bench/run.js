// `npm run bench -- [ROW ...] [--rounds N] [--seconds N] [--costs] [--thrash] [--node PATH] [--only PATTERN]`.
// docs/evaluate/performance.md has the method and the figures.

import { execFileSync, spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { cluster } from './cluster.js';
import { rows as controllerFlood } from './controller-flood.js';
import { rows as dns } from './dns.js';
import { rows as fleet } from './fleet.js';
import { rows as flood } from './flood.js';
import { rows as http } from './http.js';
import { images } from './images.js';
import { ALLOCATION_PROBE } from './kit/costs.js';
import { LOAD_CORE, node } from './kit/lab.js';
import { largePlan } from './large-plan.js';
import { latency } from './latency.js';
import { layers } from './layers.js';
import { prefetch } from './prefetch.js';
import { rows as relayHuge } from './relay-huge.js';
import { signedCrowd } from './signed-crowd.js';
import { rows as signedHit } from './signed-hit.js';
import { rows as sliceIndex } from './slice-index.js';
import { rows as slowViewers } from './slow-viewers.js';
import { workers } from './workers.js';

const ROWS = {
  ...http,
  ...signedHit,
  ...dns,
  latency,
  ...slowViewers,
  ...relayHuge,
  ...sliceIndex,
  ...flood,
  'signed-crowd': signedCrowd,
  ...controllerFlood,
  ...fleet,
  'large-plan': largePlan,
  cluster,
  prefetch,
  workers,
  layers,
  images,
};
/** These take minutes, and run only when named. */
const LONG_ROWS = [
  'slow-viewers-all',
  'slow-viewers-tight',
  'relay-huge',
  'index',
  'index-all',
  'flood',
  'flood-workers',
  'signed-crowd',
  'controller-flood',
  'controller-flood-redis',
  'fleet',
  'fleet-redis',
  'large-plan',
  'cluster',
  'workers',
  'layers',
  'images',
];
/** Each program's Debian package. */
const PROGRAMS = { nginx: 'nginx', varnishd: 'varnish', gdnsd: 'gdnsd', wrk: 'wrk', dnsperf: 'dnsperf' };

function quit(message) {
  console.error(message);
  process.exit(1);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '2' },
    costs: { type: 'boolean' },
    thrash: { type: 'boolean' },
    node: { type: 'string', default: node.path },
    only: { type: 'string', default: '' },
  },
});
const timing = { rounds: Number(values.rounds), seconds: Number(values.seconds) };
for (const [name, value] of Object.entries(timing)) {
  if (!Number.isInteger(value) || value < 1 || value > 60) quit(`--${name} must be from 1 to 60`);
}
const unknown = positionals.find((name) => !Object.hasOwn(ROWS, name));
if (unknown) quit(`There is no row "${unknown}". The rows are: ${Object.keys(ROWS).join(', ')}`);
if (values.costs) PROGRAMS.perf = 'linux-perf';
const isAbsent = (program) =>
  spawnSync('sh', ['-c', `PATH=$PATH:/usr/sbin command -v ${program}`]).status !== 0;
const missing = Object.keys(PROGRAMS).filter(isAbsent);
if (missing.length > 0)
  quit(`Run: sudo apt-get install -y ${missing.map((name) => PROGRAMS[name]).join(' ')}`);

const version = spawnSync(values.node, ['--version'], { encoding: 'utf8' }).stdout?.trim();
if (!version) quit(`--node: ${values.node} cannot be run`);
Object.assign(node, { path: values.node, flags: values.costs ? [ALLOCATION_PROBE] : [] });

execFileSync('taskset', ['-acp', LOAD_CORE, String(process.pid)]);
console.log(`${cpus()[0].model}, Node ${version}; median of ${timing.rounds} rounds of ${timing.seconds} s`);
const usualRows = Object.keys(ROWS).filter((name) => !LONG_ROWS.includes(name));
for (const name of positionals.length > 0 ? positionals : usualRows) {
  console.log();
  await ROWS[name]({ ...timing, costs: values.costs, thrash: values.thrash, only: new RegExp(values.only) });
}
process.exit();

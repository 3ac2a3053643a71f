// Time, memory and stability of plans for 100,000 contents on a mesh of 200 nodes with integer-like ids.
// With `--map FILE [--contents N]`, time and memory for 1,000,000 contents and a node at each site of that map.
// Fails if a figure passes its limit. Time is CPU time, so that a busy machine reads the same.
import { parseArgs } from 'node:util';
import {
  Demand,
  gammaShares,
  makePlan,
  mix32,
  NodePlan,
  parseConfig,
  planSchema,
  previewPlan,
} from '../../packages/core/dist/index.js';
import { loadTopology } from '../../packages/sim/dist/index.js';

const [CONTENTS, NODES, WIDTH, CAPACITY] = [100_000, 200, 20, 1000];
const REQUESTS = 2_000_000;
const RECOLORS = 10;
/** The new titles that enter at the top before each recolor. */
const DRIFT = 500;

const sites = Array.from({ length: NODES }, (_, at) => ({ id: `${at}` }));
const links = sites.flatMap(({ id }, at) =>
  [(at + 1) % WIDTH > 0 ? at + 1 : NODES, at + WIDTH]
    .filter((to) => to < NODES)
    .map((to) => ({ between: [id, `${to}`] })),
);
const services = [{ id: 'vod', hosts: ['*'], origins: [{ url: 'http://127.0.0.1', site: '0' }] }];
const config = parseConfig({ sites, links, services });
const nodes = sites.map(({ id }) => ({ id, site: id, capacity: CAPACITY }));
const shares = gammaShares(0.475, 0.17 * CONTENTS, CONTENTS);

/** Poisson counts, at least one for each content, spread over up to 8 nodes. */
function sample(seed, newTitles = 0) {
  const demand = new Demand();
  let draws = mix32(seed);
  const wait = () => -Math.log((mix32(++draws) + 1) / 2 ** 32);
  for (const [rank, share] of shares.entries()) {
    let requests = 0;
    for (let time = wait(); time < share * REQUESTS; time += wait()) requests++;
    const places = Math.max(1, Math.min(8, requests));
    const each = Math.max(1, requests) / places;
    const count = { content: `vod:/${rank - newTitles}`, requests: each, bytes: each, slices: [[0, 1]] };
    for (let place = 0; place < places; place++) demand.add(`${mix32(++draws) % NODES}`, [count]);
  }
  return demand.contents();
}

function timed(work) {
  const start = process.cpuUsage();
  const result = work();
  const { user, system } = process.cpuUsage(start);
  return { result, seconds: (user + system) / 1e6 };
}

function print(name, value, unit, limit = Infinity) {
  console.log(
    `${name.padEnd(46)}${value.toFixed(1).padStart(8)} ${unit}${value > limit ? `, over ${limit}` : ''}`,
  );
  if (value > limit) process.exitCode = 1;
}

function printCost(name, seconds, mostMiB = Infinity) {
  print(`${name}: time`, seconds, 's', 30);
  print(`${name}: peak memory so far`, process.resourceUsage().maxRSS / 1024, 'MiB', mostMiB);
}

/** Zipf 0.8 down to about two requests, each content at up to 4 nodes. */
function longTail(contents, edges) {
  let draws = 0;
  return Array.from({ length: contents }, (_, rank) => {
    const requests = Math.round(2 * (contents / (rank + 1)) ** 0.8 * (0.5 + mix32(++draws) / 2 ** 32));
    const places = Math.min(4, requests);
    const bytesByNode = Object.create(null);
    for (let place = 0; place < places; place++) {
      const { id } = edges[mix32(++draws) % edges.length];
      bytesByNode[id] = (bytesByNode[id] ?? 0) + requests / places;
    }
    return { content: `vod:/${rank}`, size: 1, requests, bytesByNode };
  });
}

async function measureMap(file, contents) {
  const map = await loadTopology(file);
  const origins = [{ url: 'http://127.0.0.1', site: map.sites[0].id }];
  const edges = map.sites.map(({ id }) => ({ id: `edge-${id}`, site: id, capacity: CAPACITY }));
  const input = {
    config: parseConfig({
      sites: map.sites.map(({ id }) => ({ id })),
      links: map.links,
      services: [{ ...services[0], origins }],
    }),
    nodes: edges,
    demand: longTail(contents, edges),
    version: 1,
    now: 0,
  };
  print(`The counts of ${contents} contents: memory`, process.memoryUsage.rss() / 2 ** 20, 'MiB');
  const first = timed(() => makePlan(input));
  printCost(`First plan for ${edges.length} nodes`, first.seconds);
  printCost('Next plan', timed(() => makePlan({ ...input, previous: first.result })).seconds);
}

function measureMesh() {
  const input = { config, nodes, demand: sample(1), version: 1, now: 0 };
  const { result: first, seconds } = timed(() => makePlan(input));
  printCost('First plan', seconds, 1024);

  const json = JSON.parse(JSON.stringify(first));
  const check = timed(() => planSchema.parse(json));
  print('An edge checks it', 1000 * check.seconds, 'ms');
  print('An edge indexes it', 1000 * timed(() => new NodePlan(check.result, nodes[0])).seconds, 'ms');

  const moved = (changes) => 100 * previewPlan({ ...input, previous: first, ...changes }).movedShare;
  print('Moved by a new sample of the same demand', moved({ demand: sample(2) }), '%', 5);
  print('Moved by losing a node (its share is 0.5%)', moved({ nodes: nodes.toSpliced(110, 1) }), '%');
  print(
    'Moved by adding a node',
    moved({ nodes: [...nodes, { id: '200', site: '110', capacity: CAPACITY }] }),
    '%',
  );

  let last = { result: first, seconds };
  for (let recolor = 1; recolor <= RECOLORS; recolor++) {
    const next = { ...input, demand: sample(2 + recolor, DRIFT * recolor), previous: last.result };
    last = timed(() => makePlan(next));
  }
  printCost('Tenth recolor under drift', last.seconds, 1024);
}

const { values } = parseArgs({
  options: { map: { type: 'string' }, contents: { type: 'string', default: '1000000' } },
});
if (values.map) await measureMap(values.map, Number(values.contents));
else measureMesh();

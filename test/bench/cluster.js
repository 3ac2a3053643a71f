// Eleven live edges on Abilene's map: what a request costs the network and the edges, beside the simulator's answer.
import { existsSync } from 'node:fs';
import { sum } from '../../packages/core/dist/sum.js';
import { CAPACITY, drawWorkload, MAP, ORIGIN_SITE, SEGMENT_BYTES, simulateWorkload } from './kit/abilene.js';
import { HOST, startController, startEdge } from './kit/cluster.js';
import { nginx } from './kit/contenders.js';
import { ask, inParallel } from './kit/download.js';
import { SERVER_CORE, until } from './kit/lab.js';
import { recolor } from './kit/operator.js';
import { startOrigin } from './kit/origin.js';
import { race } from './kit/race.js';
import { judge } from './kit/verdict.js';

const VIEWERS = 8;
/** `slack` is how far the simulator may be from the live run. */
const FIGURES = {
  edgesPerRequest: { title: 'edges passed', atMost: 1.9, slack: 0.05 },
  writesPerByte: { title: 'bytes written over bytes delivered', atMost: 0.4, slack: 0.02 },
  hops: { title: 'hops', atMost: 2.2, slack: 0.07 },
  originShare: { title: 'origin share', atMost: 0.48, slack: 0.015 },
};

class LiveCluster {
  #served = 0;
  #edgesPassed = 0;

  /** The edges share the server's core. Their ids are the simulator's, since homes follow from them. */
  async start({ sites, links }) {
    this.origin = await startOrigin(SEGMENT_BYTES);
    this.controller = await startController(this.origin, {
      sites: sites.map(({ id }) => ({ id })),
      links,
      services: [{ id: 'vod', hosts: [HOST], origins: [{ url: this.origin.url, site: ORIGIN_SITE }] }],
    });
    const start = async ({ id: site }) => [
      site,
      await startEdge(SERVER_CORE, this.controller, { id: `edge-${site}`, site, capacity: CAPACITY }),
    ];
    this.edges = new Map(await Promise.all(sites.map(start)));
    await this.#untilPlanIsInForce();
  }

  /** Fails unless every body is the origin's. */
  serve(requests) {
    return inParallel(VIEWERS, requests.length, async (at) => {
      const { site, object, segment } = requests[at];
      const response = await ask(this.edges.get(site).url, object);
      if (!Buffer.concat(await response.toArray()).equals(this.origin.bodyOf(segment))) {
        throw new Error(`site ${site} sent a wrong body for ${object}, with status ${response.statusCode}`);
      }
      this.#served++;
      this.#edgesPassed += response.headers['cache-status'].split(',').length;
    });
  }

  async recolor() {
    await until('every request is counted', async () => {
      const { total } = await this.controller.call('GET', '/v1/stats');
      return total.requests >= this.#served;
    });
    await recolor(this.controller);
    await this.#untilPlanIsInForce();
  }

  /** Serves the requests, and returns what each cost on average. */
  async measure(requests) {
    const before = await this.#totals();
    const cpuBefore = this.#cpuSeconds();
    await this.serve(requests);
    const cpuMicros = (1e6 * (this.#cpuSeconds() - cpuBefore)) / requests.length;
    const after = Object.entries(await this.#totals());
    const means = after.map(([key, total]) => [key, (total - before[key]) / requests.length]);
    return { ...Object.fromEntries(means), cpuMicros };
  }

  stop() {
    const processes = [...this.edges.values(), this.controller].map(({ process }) => process);
    return Promise.all([...processes, this.origin].map((each) => each.stop()));
  }

  #cpuSeconds() {
    return sum([...this.edges.values()].map(({ process }) => process.cpuSeconds()));
  }

  async #totals() {
    const inSegments = async (read) =>
      sum(await Promise.all([...this.edges.values()].map(read))) / SEGMENT_BYTES;
    return {
      edgesPerRequest: this.#edgesPassed,
      writesPerByte: await inSegments((edge) => edge.metric('disk_written_bytes_total')),
      kernelWritesPerByte: await inSegments((edge) => edge.process.writtenBytes()),
      hops: await inSegments((edge) => edge.metric('hop_bytes_total')),
      originShare: await this.origin.requests(),
    };
  }

  #untilPlanIsInForce() {
    return until('every edge follows the plan', async () => {
      const { version } = await this.controller.call('GET', '/v1/plan');
      const { nodes } = await this.controller.call('GET', '/v1/nodes');
      return nodes.every(({ planVersion }) => planVersion === version);
    });
  }
}

async function runLive({ topology, rounds }) {
  const live = new LiveCluster();
  await live.start(topology);
  for (const requests of rounds.slice(0, -1)) {
    await live.serve(requests);
    await live.recolor();
  }
  const figures = await live.measure(rounds.at(-1));
  await live.stop();
  return figures;
}

export async function cluster(timing) {
  console.log("Eleven edges on Abilene's map, for each request after three recolors");
  if (!existsSync(MAP))
    throw new Error(`This row needs Abilene's map from the Internet Topology Zoo at ${MAP}`);
  const workload = await drawWorkload();
  const simulated = await simulateWorkload(workload);
  const live = await runLive(workload);
  const [storedMiss] = await race([nginx], { size: SEGMENT_BYTES, capacity: 2048 * SEGMENT_BYTES }, timing);

  for (const [key, { title, atMost, slack }] of Object.entries(FIGURES)) {
    judge(title, live[key], { atMost });
    const gap = Math.abs(simulated[key] - live[key]);
    judge(`  the simulator has ${simulated[key].toFixed(3)}, which is off by`, gap, { atMost: slack });
  }
  judge('CPU of all edges over one stored miss in nginx', live.cpuMicros / storedMiss.cpuMicros, {
    atMost: 1.5,
  });
  console.log(`  CPU: ${Math.round(live.cpuMicros)} µs, and nginx ${Math.round(storedMiss.cpuMicros)} µs`);
  console.log(`  Written by the kernel's count, logs included: ${live.kernelWritesPerByte.toFixed(3)}`);
}

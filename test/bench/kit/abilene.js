// The work of the `cluster` row: viewers of a small catalogue on Abilene's map, and what the simulator makes of them.
import { fileURLToPath } from 'node:url';
import { loadTopology, simulate, zipfTrace } from '@colorcdn/sim';
import { seededRandom } from '../../../packages/sim/dist/generate/demand.js';

export const MAP = fileURLToPath(
  new URL('../../../../shared/data/topologies/zoo/Abilene.graphml', import.meta.url),
);
/** New York. */
export const ORIGIN_SITE = '0';
export const SEGMENT_BYTES = 2 ** 20;
export const CAPACITY = 24 * SEGMENT_BYTES;
const TITLES = { contents: 400, alpha: 0.9 };
const SEGMENTS = 4;
/** A recolor follows each round but the last, which is the one measured. */
const ROUNDS = 4;
const ROUND_REQUESTS = 2000;

/** Half of the viewers leave in a title's first fifth, a fifth watch to its end, and the rest leave evenly between. */
function segmentsWatched(uniform) {
  const watched = uniform < 0.5 ? 0.2 : Math.min(1, 0.2 + (0.8 * (uniform - 0.5)) / 0.3);
  return Math.ceil(watched * SEGMENTS);
}

/** The same on every run with one seed. A request is `{ site, title, segment, object }`. */
export async function drawWorkload({ seed = 1, roundRequests = ROUND_REQUESTS } = {}) {
  const topology = await loadTopology(MAP);
  const random = seededRandom(-seed);
  const requests = [];
  const viewings = zipfTrace({ ...TITLES, requests: ROUNDS * roundRequests, seed }, topology);
  for await (const batch of viewings.batches()) {
    for (const { site, object: title } of batch) {
      for (let segment = 0, watched = segmentsWatched(random()); segment < watched; segment++) {
        requests.push({ site, title, segment, object: `/titles/${title}/segment-0${segment}.m4s` });
      }
    }
  }
  const rounds = Array.from({ length: ROUNDS }, (_, at) =>
    requests.slice(at * roundRequests, (at + 1) * roundRequests),
  );
  return { topology, rounds };
}

export function simulateWorkload({ topology, rounds }, scheme = 'refined') {
  const requests = rounds
    .flat()
    .map(({ site, object }, time) => ({ time, site, object, size: SEGMENT_BYTES }));
  const trace = {
    length: requests.length,
    hasSizes: true,
    async *batches() {
      yield requests;
    },
  };
  const workload = { trace, warmup: 1 - 1 / rounds.length, recolorEvery: rounds[0].length };
  return simulate(
    { topology, origins: [ORIGIN_SITE], capacity: CAPACITY, capacityUnit: 'bytes', workload },
    scheme,
  );
}

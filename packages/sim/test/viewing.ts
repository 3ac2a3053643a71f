import { mix32 } from '@colorcdn/core';

const SEGMENT_BYTES = 2 ** 20;

/** How a title's segments are named, which decides what is counted together. */
export const NAMINGS = {
  /** No number can be read from these names. */
  whole: (title, segment) => `/t${title}/${segment}x.ts`,
  sections: (title, segment) => `/t${title}/seg${segment}.ts`,
  apart: (title, segment) => `/t${title}/${segment}/x.ts`,
};

/** Half of the viewers leave in the first fifth, a fifth watch to the end, and the rest leave evenly in between. */
function watchedShare(draw) {
  return draw < 0.5 ? 0.4 * draw : Math.min(1, 0.2 + (0.8 * (draw - 0.5)) / 0.3);
}

/** A scenario in which viewers at random sites choose titles by Zipf 0.9, and each node holds 1.5% of the segments. */
export function viewingScenario(topology, { titles, segments, viewers, nameOf, seed = 1 }) {
  let draws = seed * 2 ** 24;
  const random = () => (mix32(draws++) + 0.5) / 2 ** 32;
  let total = 0;
  const cumulative = Array.from({ length: titles }, (_, rank) => (total += (rank + 1) ** -0.9));
  const requests = [];
  for (let time = 0; time < viewers; time++) {
    const choice = random() * total;
    const title = cumulative.findIndex((sum) => sum >= choice);
    const site = topology.sites[Math.floor(random() * topology.sites.length)].id;
    const watched = watchedShare(random()) * segments;
    for (let segment = 0; segment < watched; segment++) {
      requests.push({ time, site, object: nameOf(title, segment), size: SEGMENT_BYTES });
    }
  }
  async function* batches() {
    yield requests;
  }
  return {
    topology,
    origins: [topology.sites[0].id],
    capacity: 0.015 * titles * segments * SEGMENT_BYTES,
    capacityUnit: 'bytes',
    workload: {
      trace: { length: requests.length, hasSizes: true, batches },
      warmup: 0.5,
      recolorEvery: Math.ceil(requests.length / 10),
    },
  };
}

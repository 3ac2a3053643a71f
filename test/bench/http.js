// The edge beside nginx, Varnish and the floor.
import { colorcdn, floor, nginx, varnish } from './kit/contenders.js';
import { describeCosts } from './kit/costs.js';
import { cpuRatio, race } from './kit/race.js';
import { compare, judge } from './kit/verdict.js';

const MIB = 2 ** 20;
const ROOMY = { capacity: 2048 * MIB, memory: 1024 * MIB };
const FROM_MEMORY = { ...ROOMY, size: MIB, objects: 512 };
const FROM_DISK = { size: MIB, objects: 768, capacity: 2048 * MIB, memory: 128 * MIB, onDisk: true };
const MISSES = { size: MIB, memory: 128 * MIB, mustStore: true };
/** By default a full disk takes only what is asked for again, and so none of these misses. */
const STORE_EVERY_MISS = { coloring: { schedule: '0 0 1 1 *', refine: false } };
const WITH_FLOOR = [colorcdn, nginx, floor, varnish];
const COLUMNS = {
  cpuMicros: 'CPU µs/request',
  userMicros: 'of it, user',
  kernelMicros: 'of it, kernel',
  perSecond: 'requests/s',
  p99Ms: 'p99 ms',
  peakMiB: 'peak MiB',
};

function row(title, atMost, starters, work) {
  return async (timing) => {
    console.log(title);
    const results = await race(starters, work, timing);
    for (const result of results) result.peakMiB = result.peakBytes / MIB;
    compare(results, 'nginx', COLUMNS);
    for (const { name, costs } of results)
      if (costs) console.log(`  ${name.padEnd(10)}${describeCosts(costs)}`);
    const [ours, theirs] = results;
    const bare = results.find(({ name }) => name === 'floor');
    if (bare) {
      const { ratio, spread } = cpuRatio(bare, theirs);
      console.log(`         the floor's CPU over nginx's, in rounds ${spread}: ${ratio.toFixed(2)}`);
    }
    if (work.mustStore) judge('bytes written over bytes delivered', ours.storedShare, { atLeast: 0.95 });
    const { ratio, spread } = cpuRatio(ours, theirs);
    if (atMost) judge(`CPU over nginx's, in rounds ${spread}`, ratio, { atMost });
  };
}

export const rows = {
  memory: row('1 MiB hit from memory', 1, WITH_FLOOR, FROM_MEMORY),
  'memory-plain': row('The same with --sendfile off', undefined, [colorcdn, nginx], {
    ...FROM_MEMORY,
    edgeFlags: { sendfile: 'off' },
  }),
  disk: row('1 MiB hit from disk, working set 6 times --memory', 1, WITH_FLOOR, FROM_DISK),
  'disk-plain': row('The same with --sendfile off', undefined, [colorcdn, nginx], {
    ...FROM_DISK,
    edgeFlags: { sendfile: 'off' },
  }),
  small: row('4 KiB hit', 1, WITH_FLOOR, { ...ROOMY, size: 4096, objects: 512 }),
  miss: row('1 MiB miss, stored to a disk with room', 1.3, [colorcdn, nginx, floor], {
    ...MISSES,
    capacity: 32_768 * MIB,
  }),
  'miss-full': row('The same into a full cache, so that each miss evicts', 1.3, [colorcdn, nginx, floor], {
    ...MISSES,
    capacity: 256 * MIB,
    config: STORE_EVERY_MISS,
  }),
  relay: row('1 MiB miss, relayed for a peer', 1, [colorcdn, nginx], {
    ...FROM_DISK,
    objects: undefined,
    stores: false,
  }),
  tls: row('1 MiB hit over TLS', 1, [colorcdn, nginx], { ...FROM_MEMORY, tls: true }),
};

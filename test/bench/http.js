// The edge beside nginx and Varnish.
import { colorcdn, nginx, varnish } from './kit/contenders.js';
import { race } from './kit/race.js';
import { compare, judge } from './kit/verdict.js';

const MIB = 2 ** 20;
const ROOMY = { capacity: 2048 * MIB, memory: 1024 * MIB };
const FROM_MEMORY = { ...ROOMY, size: MIB, objects: 512 };
const FROM_DISK = { size: MIB, objects: 768, capacity: 2048 * MIB, memory: 128 * MIB, onDisk: true };
const ALL = [colorcdn, nginx, varnish];
const COLUMNS = {
  cpuMicros: 'CPU µs/request',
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
    if (atMost) judge("CPU over nginx's", results[0].cpuMicros / results[1].cpuMicros, { atMost });
  };
}

export const rows = {
  memory: row('1 MiB hit from memory', 1, ALL, FROM_MEMORY),
  'memory-plain': row('The same with --sendfile off', undefined, [colorcdn, nginx], {
    ...FROM_MEMORY,
    edgeFlags: { sendfile: 'off' },
  }),
  disk: row('1 MiB hit from disk, working set 6 times --memory', 1, ALL, FROM_DISK),
  'disk-plain': row('The same with --sendfile off', undefined, [colorcdn, nginx], {
    ...FROM_DISK,
    edgeFlags: { sendfile: 'off' },
  }),
  small: row('4 KiB hit', 1.15, ALL, { ...ROOMY, size: 4096, objects: 512 }),
  miss: row('1 MiB miss, stored to disk', 1.5, ALL, { ...FROM_DISK, objects: undefined }),
  'miss-full': row('The same into a full cache, so that each miss evicts', 1.5, [colorcdn, nginx], {
    size: MIB,
    capacity: 256 * MIB,
    memory: 128 * MIB,
  }),
  relay: row('1 MiB miss, relayed for a peer', 1.5, [colorcdn, nginx], {
    ...FROM_DISK,
    objects: undefined,
    stores: false,
  }),
  tls: row('1 MiB hit over TLS', 1.3, [colorcdn, nginx], { ...FROM_MEMORY, tls: true }),
};

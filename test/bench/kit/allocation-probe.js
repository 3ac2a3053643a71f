// Loaded into a Node server by costs.js. On SIGUSR2 it says how much it has allocated on its heap since the last time.
import { writeSync } from 'node:fs';
import { GCProfiler, getHeapStatistics } from 'node:v8';

const used = ({ heapStatistics }) => heapStatistics.usedHeapSize;
let profiler;
let usedAtStart = 0;

process.on('SIGUSR2', () => {
  const usedNow = getHeapStatistics().used_heap_size;
  const collections = profiler?.stop().statistics ?? [];
  const freed = collections.reduce((sum, { beforeGC, afterGC }) => sum + used(beforeGC) - used(afterGC), 0);
  writeSync(2, `allocated bytes: ${freed + usedNow - usedAtStart}\n`);
  usedAtStart = usedNow;
  profiler = new GCProfiler();
  profiler.start();
});

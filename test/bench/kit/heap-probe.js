// Loaded into a service by heap.js. On SIGUSR2 it collects the garbage and says how much is left.
import { writeSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

process.on('SIGUSR2', () => {
  // The second pass waits for the buffers that the first has let go of.
  collect();
  collect();
  const { heapUsed, external } = process.memoryUsage();
  writeSync(2, `live bytes: ${heapUsed} ${external}\n`);
});

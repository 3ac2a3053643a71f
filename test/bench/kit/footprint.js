import { rmSync } from 'node:fs';
import { colorcdn } from './contenders.js';
import { startGenerator } from './generator.js';
import { judge } from './verdict.js';

const MIB = 2 ** 20;

/** Runs `work` against a new edge, and judges the kernel's record of its peak resident memory. */
export async function judgeFootprint(what, settings, work) {
  const origin = await startGenerator();
  const edge = await colorcdn(origin, settings);
  await work(edge);
  const over = (edge.process.peakBytes() - settings.memory) / MIB;
  judge(`${what}, peak over --memory ${settings.memory / MIB}MiB`, over, { atMost: 200, unit: ' MiB' });
  await Promise.all([edge.process, ...edge.helpers, origin].map((each) => each.stop()));
  rmSync(edge.flags.data, { recursive: true });
}

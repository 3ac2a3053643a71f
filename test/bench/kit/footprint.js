import { rmSync } from 'node:fs';
import { colorcdn } from './contenders.js';
import { startGenerator } from './generator.js';
import { judge } from './verdict.js';

const MIB = 2 ** 20;

/** The parent of several workers is a process too, and a small one. */
export const boundFor = ({ workers } = {}) => ({ atMost: workers ? 200 * workers + 120 : 200, unit: ' MiB' });

/** Runs `work` against a new edge, and judges the kernel's record of its peak resident memory. */
export async function judgeFootprint(what, settings, work) {
  const origin = await startGenerator(settings);
  const edge = await colorcdn(origin, settings);
  await work(edge).catch((error) => {
    const failures = edge.process.output.match(/^.*"status":(?!503)\d+,.*"code":.*$/gm) ?? [];
    throw new Error(`${what}: ${error.message}. The edge's log has:\n${failures.slice(0, 5).join('\n')}`, {
      cause: error,
    });
  });
  const over = (edge.process.peakBytes() - settings.memory) / MIB;
  judge(`${what}, peak over --memory ${settings.memory / MIB}MiB`, over, boundFor(settings.edgeFlags));
  await Promise.all([edge.process, ...edge.helpers, origin].map((each) => each.stop()));
  rmSync(edge.flags.data, { recursive: true });
}

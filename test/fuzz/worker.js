// The sandbox's thread. A fault is thrown, and ends it.
import assert from 'node:assert';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import { dice, mutant, pumped } from './mutate.js';
import { cpuMs } from './sandbox.js';

/** Eight times the input may take this many times as long. A quadratic cost takes 64. */
const MAX_GROWTH = 24;
/** Shorter times are mostly noise. */
const FLOOR_MS = 50;
const MAX_REFUSAL_MS = 2000;
const MAX_PUMPED_BYTES = 32 * 1024;
const MAX_MESSAGE_LENGTH = 2000;

const { table, dir, shared } = workerData;
const { TARGETS } = await import(table);

/** Says whether the target took the input, and how long that took. */
async function feed({ read, file, refusal }, text) {
  const bytes = Buffer.from(text, 'latin1');
  shared.length[0] = bytes.copy(shared.input);
  Atomics.add(shared.count, 0, 1);
  const path = join(dir, file ?? '');
  if (file) writeFileSync(path, bytes);
  const start = cpuMs();
  try {
    const isTaken = Boolean(await read({ bytes, text, path }));
    return { isTaken, ms: cpuMs() - start };
  } catch (error) {
    if (!refusal?.(error)) throw error;
    const { message } = error;
    assert(message.length < MAX_MESSAGE_LENGTH && !/[\r\n]/.test(message), `not one short line: ${message}`);
    return { isTaken: false, ms: cpuMs() - start };
  }
}

async function growthOf(target, shape, size) {
  const times = [Infinity, Infinity];
  // A first run also compiles the code, and any run may meet a collection.
  for (let tries = 0; tries < 3; tries++) {
    for (const [at, bytes] of [size / 8, size].entries())
      times[at] = Math.min(times[at], (await feed(target, shape(bytes))).ms);
    const [eighth, ms] = times;
    if (ms < FLOOR_MS || ms < MAX_GROWTH * eighth) return { ms, growth: ms / eighth };
  }
  assert.fail(
    `${size} bytes took ${times[1].toFixed(0)} ms, and an eighth of them ${times[0].toFixed(1)} ms`,
  );
}

async function repeat({ count = Infinity, seconds = Infinity }, step) {
  const end = performance.now() + 1000 * seconds;
  let inputs = 0;
  for (; inputs < count && performance.now() < end; inputs++) await step();
  return inputs;
}

const TASKS = {
  list: () => ({ names: Object.keys(TARGETS) }),

  async mutate(name, { seed, ...length }) {
    const target = TARGETS[name];
    for (const sample of target.samples) assert((await feed(target, sample)).isTaken, 'a sample is refused');
    const die = dice(seed, name);
    let taken = 0;
    const inputs = await repeat(length, async () => {
      if ((await feed(target, mutant(target.samples, die))).isTaken) taken++;
    });
    return { inputs, taken };
  },

  async pump(name, { seed, ...length }) {
    const [target, die] = [TARGETS[name], dice(seed, name)];
    const size = Math.min(target.limit ?? Infinity, MAX_PUMPED_BYTES);
    return { inputs: await repeat(length, () => growthOf(target, pumped(target.samples, die), size)) };
  },

  grow: (name, shape) => growthOf(TARGETS[name], TARGETS[name].shapes[shape], TARGETS[name].limit),

  async exceed(name, shape) {
    const { isTaken, ms } = await feed(TARGETS[name], TARGETS[name].excess[shape]());
    assert(!isTaken, 'input past the limit was taken');
    assert(ms < MAX_REFUSAL_MS, `the refusal took ${ms.toFixed(0)} ms`);
    return { ms };
  },
};

parentPort.on('message', async ({ task, args }) => parentPort.postMessage(await TASKS[task](...args)));
parentPort.postMessage('ready');

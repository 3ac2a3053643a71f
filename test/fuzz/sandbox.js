// Runs the tasks of worker.js in a thread, and ends it when one input takes too much time or heap.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';

const KEPT_INPUT_BYTES = 2 ** 20;
const TABLE = new URL('targets/index.js', import.meta.url);

/** CPU time, so that a busy machine fails nothing. */
export function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

export class Sandbox {
  #options;
  #thread;
  /** The thread keeps its present input here, with its length and a count of inputs, where they outlive it. */
  #shared = {
    input: new Uint8Array(new SharedArrayBuffer(KEPT_INPUT_BYTES)),
    length: new Int32Array(new SharedArrayBuffer(4)),
    count: new Int32Array(new SharedArrayBuffer(4)),
  };
  #dir = mkdtempSync(join(tmpdir(), 'colorcdn-fuzz-'));

  constructor({ table = TABLE, capMs = 10_000, heapMiB = 512 } = {}) {
    this.#options = { table, capMs, heapMiB };
  }

  /** Resolves with the task's result, or with a `fault` and the `input` that caused it. */
  async run(task, ...args) {
    this.#thread ??= this.#start();
    const thread = await this.#thread;
    const watch = this.#watch(thread);
    try {
      thread.postMessage({ task, args });
      return (await once(thread, 'message'))[0];
    } catch (error) {
      await thread.terminate();
      this.#thread = undefined;
      const { input, length } = this.#shared;
      return { fault: error.stack, input: Buffer.from(input.subarray(0, length[0])) };
    } finally {
      clearInterval(watch);
    }
  }

  async close() {
    await (await this.#thread)?.terminate();
    rmSync(this.#dir, { recursive: true });
  }

  async #start() {
    const { table, heapMiB } = this.#options;
    const thread = new Worker(new URL('worker.js', import.meta.url), {
      workerData: { table: table.href, dir: this.#dir, shared: this.#shared },
      stderr: true,
      // The stack of Node's main thread.
      resourceLimits: { maxOldGenerationSizeMb: heapMiB, stackSizeMb: 1 },
    });
    // A reader's notes to its user.
    thread.stderr.resume();
    await once(thread, 'message');
    return thread;
  }

  #watch(thread) {
    const { capMs } = this.#options;
    let last = {};
    const watch = setInterval(() => {
      const count = Atomics.load(this.#shared.count, 0);
      if (count !== last.count) last = { count, since: cpuMs() };
      if (cpuMs() - last.since < capMs) return;
      clearInterval(watch);
      thread.emit('error', new Error(`one input took over ${capMs} ms`));
    }, 50);
    return watch;
  }
}

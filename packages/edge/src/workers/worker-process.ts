import cluster, { type Worker } from 'node:cluster';
import type { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { type Logger, writeLines } from '@colorcdn/runtime';
import { Channel } from '../concurrency/channel.ts';
import type { ParentCalls, WorkerCalls } from './calls.ts';

const MAIN = fileURLToPath(new URL('../worker-main.js', import.meta.url));

/** One run of a worker, as its parent sees it. Node ends a worker whose parent has gone, however it went. */
export class WorkerProcess {
  readonly channel: Channel<WorkerCalls>;
  /** Resolves with its signal or exit code, after its last line of output. */
  readonly ended: Promise<string>;
  isServing = false;
  /** Polls in a row that it has left unanswered. */
  missedPolls = 0;
  readonly #worker: Worker;

  constructor(offered: ParentCalls, logger: Logger) {
    cluster.setupPrimary({
      exec: MAIN,
      args: [],
      serialization: 'advanced',
      stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
    });
    this.#worker = cluster.fork().on('error', (error) => logger.warn(`a worker failed: ${error.message}`));
    this.channel = new Channel(this.#worker, offered);
    const { process: child } = this.#worker;
    if (child.stdout) copyWholeLines(child.stdout, logger);
    this.ended = new Promise((resolve) =>
      child.once('close', (code, signal) => resolve(signal ?? `exit code ${code}`)),
    );
  }

  kill(): void {
    this.#worker.process.kill('SIGKILL');
  }
}

/** Long writes of several processes to one pipe would mix. */
function copyWholeLines(output: Readable, logger: Logger): void {
  const rest: Buffer[] = [];
  output.on('data', (bytes: Buffer) => {
    const end = bytes.lastIndexOf('\n') + 1;
    if (end > 0) writeLines(logger, Buffer.concat([...rest.splice(0), bytes.subarray(0, end)]));
    if (end < bytes.length) rest.push(bytes.subarray(end));
  });
}

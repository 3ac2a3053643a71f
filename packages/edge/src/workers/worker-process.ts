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
  let rest = '';
  output.setEncoding('utf8').on('data', (text: string) => {
    const end = text.lastIndexOf('\n') + 1;
    if (end > 0) writeLines(logger, rest + text.slice(0, end));
    rest = end > 0 ? text.slice(end) : rest + text;
  });
}

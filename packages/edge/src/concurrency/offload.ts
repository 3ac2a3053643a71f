// Work on a whole body takes as long as its sender likes. So only a short body is worked on in the event loop, and any
// other in a thread that the whole process shares.
import type { OffloadCalls } from './offload-main.ts';
import { TaskQueue } from './task-queue.ts';
import { moved, Thread } from './thread.ts';
import { inTurn } from './turns.ts';

const MAX_INLINE_BYTES = 256 * 1024;
const MAX_WAITING = 1024;
/** The thread has its own copy of a body, and an edit makes several more. */
const COPIES_IN_THREAD = 5;
/** Ending the thread gives its heap back. */
const IDLE_MS = 60_000;

/** A call that can be made in any thread. */
export interface Step<Output = unknown> {
  /** The URL of the module that exports `run` under its own name. */
  module: string;
  run(input: unknown, options: unknown): Output;
  /** Plain data. */
  options: unknown;
}

export const stepOf = <Input, Options, Output>(
  module: string,
  run: (input: Input, options: Options) => Output,
  options: Options,
): Step<Output> => ({ module, run, options });

interface Budget {
  expectGrowth(bytes: number): void;
}

const thread = new Thread<OffloadCalls>(new URL('./offload-main.js', import.meta.url));
const queue = new TaskQueue('long bodies', { concurrency: 1, maxWaiting: MAX_WAITING });
let idle: NodeJS.Timeout | undefined;

/** Gives `body` to the first step, and each result to the next. `size` is what the body may unpack to. */
export function offload<Output>(
  budget: Budget,
  body: Buffer,
  steps: [...Step[], Step<Output>],
  size = body.length,
): Promise<Output> {
  const runHere = () => steps.reduce<unknown>((input, { run, options }) => run(input, options), body);
  const runThere = () => {
    budget.expectGrowth(COPIES_IN_THREAD * size);
    return runInThread(body, steps);
  };
  return (size <= MAX_INLINE_BYTES ? inTurn(runHere) : queue.run(runThere)) as Promise<Output>;
}

async function runInThread(body: Buffer, steps: Step[]): Promise<unknown> {
  clearTimeout(idle);
  try {
    const named = steps.map(({ module, run, options }) => ({ module, name: run.name, options }));
    return await thread.call('run', moved(new Uint8Array(body)), named);
  } finally {
    idle = setTimeout(() => thread.stop(), IDLE_MS).unref();
  }
}

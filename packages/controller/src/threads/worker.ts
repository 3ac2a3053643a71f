import { availableParallelism, getPriority, setPriority } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import { parentPort } from 'node:worker_threads';
import { InputError, messageOf } from '@colorcdn/core';
import { type Outcome, operations, type WorkerReply, type WorkerRequest } from './operations.ts';

/** Smaller bytes are copied. They may lie in a pool with others. */
const MIN_MOVED_BYTES = 2 ** 20;

function execute({ name, input }: WorkerRequest): Outcome {
  try {
    return { result: operations[name](input as never) };
  } catch (error) {
    return { failure: messageOf(error), badInput: error instanceof InputError };
  }
}

/** The large bodies of the documents in a result, which move to the other thread without a copy. */
function bodiesIn(value: unknown): ArrayBuffer[] {
  if (value instanceof Uint8Array) return value.length < MIN_MOVED_BYTES ? [] : [value.buffer as ArrayBuffer];
  return value?.constructor === Object ? Object.values(value).flatMap(bodiesIn) : [];
}

// On a single core, heartbeats come first. On Linux this sets the priority of the calling thread alone.
if (process.platform === 'linux' && availableParallelism() === 1)
  setPriority(Math.min(19, getPriority() + 5));

parentPort?.on('message', (request: WorkerRequest) => {
  const outcome = execute(request);
  const { total_physical_size: heap, external_memory: buffers } = getHeapStatistics();
  const reply: WorkerReply = { outcome, heldBytes: heap + buffers };
  parentPort?.postMessage(reply, [...new Set(bodiesIn(outcome))]);
});

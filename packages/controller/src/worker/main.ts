import { availableParallelism, getPriority, setPriority } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import { parentPort } from 'node:worker_threads';
import { InputError, messageOf } from '@colorcdn/core';
import { bodiesIn } from '../threads/bodies.ts';
import { type OperationResult, operations, type WorkerReply, type WorkerRequest } from './operations.ts';

function execute({ name, input }: WorkerRequest): OperationResult {
  try {
    return { result: operations[name](input as never) };
  } catch (error) {
    return { failure: messageOf(error), badInput: error instanceof InputError };
  }
}

// On a single core, heartbeats come first. On Linux this sets the priority of the calling thread alone.
if (process.platform === 'linux' && availableParallelism() === 1)
  setPriority(Math.min(19, getPriority() + 5));

parentPort?.on('message', (request: WorkerRequest) => {
  const outcome = execute(request);
  const { total_physical_size: heap, external_memory: buffers } = getHeapStatistics();
  const reply: WorkerReply = { outcome, heldBytes: heap + buffers };
  parentPort?.postMessage(reply, bodiesIn(outcome));
});

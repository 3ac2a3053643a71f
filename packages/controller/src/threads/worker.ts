import { parentPort } from 'node:worker_threads';
import { InputError, messageOf } from '@colorcdn/core';
import { operations, type WorkerReply, type WorkerRequest } from './operations.ts';

function execute({ name, input }: WorkerRequest): WorkerReply {
  try {
    return { result: operations[name](input as never) };
  } catch (error) {
    return { failure: messageOf(error), badInput: error instanceof InputError };
  }
}

parentPort?.on('message', (request: WorkerRequest) => parentPort?.postMessage(execute(request)));

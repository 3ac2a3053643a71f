import { parentPort } from 'node:worker_threads';
import { InputError, messageOf } from '@colorcdn/core';
import { type Order, type Outcome, operations } from './operations.ts';

function carryOut({ name, input }: Order): Outcome {
  try {
    return { result: operations[name](input as never) };
  } catch (error) {
    return { failure: messageOf(error), badInput: error instanceof InputError };
  }
}

parentPort?.on('message', (order: Order) => parentPort?.postMessage(carryOut(order)));

import { messageOf } from '@colorcdn/core';
import { Refusal } from '../http/refusal.ts';

/** An error on its way to another process. */
export interface Failure {
  message: string;
  /** A refusal's. */
  status: number | undefined;
}

export function failureOf(error: unknown): Failure {
  return { message: messageOf(error), status: error instanceof Refusal ? error.status : undefined };
}

export function errorOf({ message, status }: Failure): Error {
  return status ? new Refusal(status, message) : new Error(message);
}

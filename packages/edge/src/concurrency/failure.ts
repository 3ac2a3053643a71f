import { messageOf } from '@colorcdn/core';
import { HttpError } from '../http/errors.ts';

/** An error on its way to another process. */
export interface Failure {
  message: string;
  /** A refusal's. */
  status: number | undefined;
}

export function failureOf(error: unknown): Failure {
  return { message: messageOf(error), status: error instanceof HttpError ? error.status : undefined };
}

export function errorOf({ message, status }: Failure): Error {
  return status ? new HttpError(status, message) : new Error(message);
}

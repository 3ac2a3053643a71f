import { messageOf, type RefusalCode } from '@colorcdn/core';
import { HttpError } from '../http/errors.ts';

/** An error on its way to another process. */
export interface Failure {
  message: string;
  /** A refusal's. */
  code: RefusalCode | undefined;
}

export function failureOf(error: unknown): Failure {
  return { message: messageOf(error), code: error instanceof HttpError ? error.code : undefined };
}

export function errorOf({ message, code }: Failure): Error {
  return code ? new HttpError(code, message) : new Error(message);
}

// Whose fault it is that a fetch has failed.
import { messageOf } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';
import { HttpError, OriginError } from '../http/errors.ts';

const UNSENDABLE = new Set([
  'UND_ERR_INVALID_ARG',
  'UND_ERR_NOT_SUPPORTED',
  'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH',
]);
const TIMEOUTS = new Set(['UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT', 'UND_ERR_CONNECT_TIMEOUT']);
const SHORTAGES = new Set(['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS', 'EADDRNOTAVAIL', 'EAI_MEMORY']);

/** A request that undici won't send is the viewer's fault. */
export function throwIfUnsendable(error: unknown): void {
  if (UNSENDABLE.has(errorCode(error) ?? '')) throw new HttpError(400, messageOf(error));
}

/** The edge itself has run out of descriptors, memory or ports. */
export const isOwnShortage = (error: unknown): boolean => SHORTAGES.has(errorCode(error) ?? '');

export function asOriginError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (isOwnShortage(error))
    return new HttpError(503, `the edge can't open a connection: ${errorCode(error)}`);
  return new OriginError(TIMEOUTS.has(errorCode(error) ?? '') ? 504 : 502, error);
}

// Failures of a fetch that must not count against the origin or peer.
import { messageOf } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';
import { HttpError } from '../http/errors.ts';

const UNSENDABLE = new Set([
  'UND_ERR_INVALID_ARG',
  'UND_ERR_NOT_SUPPORTED',
  'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH',
]);
const SHORTAGES = new Set(['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS', 'EADDRNOTAVAIL', 'EAI_MEMORY']);

/** A request that undici won't send is the viewer's fault. */
export function throwIfUnsendable(error: unknown): void {
  if (UNSENDABLE.has(errorCode(error) ?? '')) throw new HttpError(400, messageOf(error));
}

/** The edge itself has run out of descriptors, memory or ports. */
export const isOwnShortage = (error: unknown): boolean => SHORTAGES.has(errorCode(error) ?? '');

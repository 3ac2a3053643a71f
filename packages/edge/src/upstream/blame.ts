// Whose fault it is that a fetch has failed.
import type { ErrorCode } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';
import { HttpError, OriginError } from '../http/errors.ts';

const SHORTAGES = new Set(['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS', 'EADDRNOTAVAIL', 'EAI_MEMORY']);
const WANTS_OF_ROOM = new Set<ErrorCode>(['out-of-memory', 'overloaded', 'client-over-share']);
const RESETS = new Set(['ECONNRESET', 'EPIPE']);

export class UpstreamTimeout extends Error {}

/** The origin does not accept the credentials that the edge signs its requests with. */
export class CredentialsRefused extends Error {}

export class ConnectionDropped extends Error {
  constructor() {
    super('the other side closed the connection');
  }
}

const neverSent = new WeakSet<Error>();

export const markNeverSent = (error: Error): void => void neverSent.add(error);

/** The server can't have seen the request, so another one may get it, whatever its method. */
export const wasNeverSent = (error: unknown): boolean => error instanceof Error && neverSent.has(error);

/** The server has closed or reset the connection. */
export const isDrop = (error: unknown): boolean =>
  error instanceof ConnectionDropped || RESETS.has(errorCode(error) ?? '');

/** The edge itself has run out of descriptors, memory or ports. */
export const isOwnShortage = (error: unknown): boolean => SHORTAGES.has(errorCode(error) ?? '');

/** The edge has refused the fetch, which may succeed once others have ended. */
export const isForWantOfRoom = (error: unknown): boolean =>
  error instanceof HttpError && WANTS_OF_ROOM.has(error.code);

export function asOriginError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (isOwnShortage(error))
    return new HttpError('overloaded', `the edge can't open a connection: ${errorCode(error)}`);
  if (error instanceof UpstreamTimeout) return new OriginError('origin-timeout', error);
  return new OriginError(wasNeverSent(error) ? 'origin-unreachable' : 'origin-failed', error);
}

// What workers add to the HTTP between them.
import type { Area } from '@colorcdn/core';
import type { ClientRequest } from '../request/client.ts';
import type { Head } from '../store/head.ts';
import type { BorrowedFiles } from '../store/store.ts';

/** Holds an `Envelope`. */
export const ENVELOPE_FIELD = 'colorcdn-envelope';
/** Holds a `Lease`. The answer to a HEAD could have no body for it. */
export const LEASE_FIELD = 'colorcdn-lease';
/** Has room for the largest request, encoded, and for the largest answer. */
export const MAX_HEADER_BYTES = 256 * 1024;
/** Reason phrases, which tell these from a viewer's answer: that never has one of the origin's choosing. */
export const LEASE = 'Lease';
export const NOT_READY = 'Not Ready';

/** A viewer's or peer's request as it came, so that its route and rank stay as they are. */
export interface Envelope extends Pick<ClientRequest, 'id' | 'url' | 'headers' | 'client' | 'isEncrypted'> {
  takesLease: boolean;
}

/** All that a worker needs to answer from another's files. */
export interface Lease extends BorrowedFiles {
  head: Head;
  area: Area;
}

export const pack = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64');

export function unpack<Value>(field: unknown): Value {
  return JSON.parse(Buffer.from(String(field), 'base64').toString());
}

// The header fields of an answer from an object.

import { REQUEST_ID_FIELD } from '@colorcdn/runtime';
import { httpDateNow } from '../http/dates.ts';
import { type Fields, fieldIn, flatten, without } from '../http/fields.ts';
import { dependsOnDate, withMaxAge } from '../http/freshness.ts';
import { staticFields } from '../media/cmsd.ts';
import type { Head } from '../store/head.ts';
import { toldToViewers, withoutRules } from '../store/lifetime-rules.ts';
import { NOTE_FIELD, type PeerNote } from '../upstream/peer-protocol.ts';
import type { RequestContext } from './context.ts';

/** Addressed to the CDN, which may be more than one edge. */
const FOR_EDGES = new Set(['surrogate-key', 'cache-tag', 'surrogate-control']);
/** A 304 carries only what a cache needs to update its copy (RFC 9110, 15.4.5). */
const OF_CONTENT = /^content-(?!location)/;

/** Made once for each head whose answers are put together field by field. */
const forViewers = new WeakMap<Head, readonly string[]>();

/** An older release may have stored the origin's request id. */
export const isForViewers = (name: string): boolean => !FOR_EDGES.has(name) && name !== REQUEST_ID_FIELD;

/** In milliseconds. */
export const ageOf = ({ bornAt }: Head): number => Math.max(0, Date.now() - bornAt);

export function objectFields({ request, method }: RequestContext, ruled: Head, status: number): string[] {
  const head = request.route ? withoutRules(ruled) : toldToViewers(ruled);
  const age = ageOf(head);
  const fields = request.route
    ? [...flatten(head.headers), ...rangeFields(head)]
    : viewerFields(head, status, method);
  if (status === 206 && 'content-range' in head.headers) dropField(fields, 'content-range');
  fields.push('age', String(Math.floor(age / 1000)));
  if (request.route) {
    const { kind, freshness, version, purgeSeq, arrival } = head;
    const { partition } = request;
    fields.push(...noteField({ object: { kind, freshness, version, purgeSeq, arrival, age, partition } }));
  }
  return fields;
}

export const noteField = (note: PeerNote): string[] => [NOTE_FIELD, JSON.stringify(note)];

const rangeFields = ({ status }: Head): string[] => (status === 200 ? ['accept-ranges', 'bytes'] : []);

function dropField(fields: string[], name: string): void {
  const at = fields.findIndex((text, index) => index % 2 === 0 && text === name);
  fields.splice(at, 2);
}

function viewerFields(head: Head, status: number, method: string): string[] {
  const isUsual = status !== 304 && method !== 'HEAD';
  const known = isUsual ? forViewers.get(head) : undefined;
  const lasting = known ?? lastingFields(head, status, method);
  if (isUsual && !known) forViewers.set(head, lasting);
  const fields = lasting.slice();
  if (fieldIn(fields, 'date') === undefined) fields.push('date', httpDateNow());
  return fields;
}

/**
 * The fields of a viewer's answer that don't change with time.
 *
 * Players set their clock by Date, so a viewer gets the present time, and learns the copy's age from Age. Only a GET
 * of a document whose Expires counts from Date keeps the origin's. So do peers, which judge Last-Modified by it.
 */
export function lastingFields(head: Head, status: number, method: string): string[] {
  const keepsDate = method !== 'HEAD' && head.kind === 'other' && dependsOnDate(head.headers);
  const headers = keepsDate ? head.headers : withoutDate(head.headers);
  const fields = flatten(headers, (name) => isForViewers(name) && !(status === 304 && OF_CONTENT.test(name)));
  return [...fields, ...(status === 304 ? [] : staticFields(head)), ...rangeFields(head)];
}

const withoutDate = (headers: Fields): Fields =>
  without(dependsOnDate(headers) ? withMaxAge(headers) : headers, ['date']);

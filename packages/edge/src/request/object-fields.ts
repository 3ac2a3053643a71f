// The header fields of an answer from an object.

import { httpDateNow } from '../http/dates.ts';
import { type Fields, flatten } from '../http/fields.ts';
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

/** Made once for each head. Unless `hasDate`, each answer adds the present time. */
const forViewers = new WeakMap<Head, { fields: string[]; hasDate: boolean }>();

export const isForViewers = (name: string): boolean => !FOR_EDGES.has(name);

export function objectFields({ request, method }: RequestContext, ruled: Head, status: number): string[] {
  const head = request.route ? withoutRules(ruled) : toldToViewers(ruled);
  const age = Math.max(0, Date.now() - head.bornAt);
  const fields = request.route ? flatten(head.headers) : viewerFields(head, status, method);
  if (status === 206 && 'content-range' in head.headers) dropField(fields, 'content-range');
  fields.push('age', String(Math.floor(age / 1000)));
  if (head.status === 200) fields.push('accept-ranges', 'bytes');
  if (request.route) {
    const { kind, freshness, version, purgeSeq, arrival } = head;
    const { partition } = request;
    fields.push(...noteField({ object: { kind, freshness, version, purgeSeq, arrival, age, partition } }));
  }
  return fields;
}

export const noteField = (note: PeerNote): string[] => [NOTE_FIELD, JSON.stringify(note)];

function dropField(fields: string[], name: string): void {
  const at = fields.findIndex((text, index) => index % 2 === 0 && text === name);
  fields.splice(at, 2);
}

/**
 * Players set their clock by Date, so a viewer gets the present time, and learns the copy's age from Age. Only a GET
 * of a document whose Expires counts from Date keeps the origin's. So do peers, which judge Last-Modified by it.
 */
function viewerFields(head: Head, status: number, method: string): string[] {
  const isUsual = status !== 304 && method !== 'HEAD';
  let made = isUsual ? forViewers.get(head) : undefined;
  if (!made) {
    const hasDate = method !== 'HEAD' && head.kind === 'other' && dependsOnDate(head.headers);
    const headers = hasDate ? head.headers : withoutDate(head.headers);
    const fields = flatten(
      headers,
      (name) => isForViewers(name) && !(status === 304 && OF_CONTENT.test(name)),
    );
    made = { fields: status === 304 ? fields : [...fields, ...staticFields(head)], hasDate };
    if (isUsual) forViewers.set(head, made);
  }
  const fields = made.fields.slice();
  if (!made.hasDate) fields.push('date', httpDateNow());
  return fields;
}

function withoutDate(headers: Fields): Fields {
  const { date, ...rest } = dependsOnDate(headers) ? withMaxAge(headers) : headers;
  return rest;
}

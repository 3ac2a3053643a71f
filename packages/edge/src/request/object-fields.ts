// The header fields of an answer from an object.

import { flatten } from '../http/fields.ts';
import { staticFields } from '../media/cmsd.ts';
import type { Head } from '../store/head.ts';
import { NOTE_FIELD, type PeerNote } from '../upstream/peer-protocol.ts';
import type { RequestContext } from './context.ts';

/** Addressed to the CDN, which may be more than one edge. */
const FOR_EDGES = new Set(['surrogate-key', 'cache-tag', 'surrogate-control']);
/** A 304 carries only what a cache needs to update its copy (RFC 9110, 15.4.5). */
const OF_CONTENT = /^content-(?!location)/;

const forViewers = new WeakMap<Head, string[]>();

export const isForViewers = (name: string): boolean => !FOR_EDGES.has(name);

export function objectFields({ request }: RequestContext, head: Head, status: number): string[] {
  const age = Math.max(0, Date.now() - head.bornAt);
  const fields = request.route ? flatten(head.headers) : viewerFields(head, status);
  if (status === 206 && 'content-range' in head.headers) dropField(fields, 'content-range');
  fields.push('age', String(Math.floor(age / 1000)));
  if (head.status === 200) fields.push('accept-ranges', 'bytes');
  if (request.route) {
    const { kind, freshness, version, purgeSeq } = head;
    fields.push(...noteField({ object: { kind, freshness, version, purgeSeq, age } }));
  }
  return fields;
}

export const noteField = (note: PeerNote): string[] => [NOTE_FIELD, JSON.stringify(note)];

function dropField(fields: string[], name: string): void {
  const at = fields.findIndex((text, index) => index % 2 === 0 && text === name);
  fields.splice(at, 2);
}

function viewerFields(head: Head, status: number): string[] {
  if (status === 304) return flatten(head.headers, (name) => isForViewers(name) && !OF_CONTENT.test(name));
  let fields = forViewers.get(head);
  if (!fields) {
    fields = [...flatten(head.headers, isForViewers), ...staticFields(head)];
    forViewers.set(head, fields);
  }
  return fields.slice();
}

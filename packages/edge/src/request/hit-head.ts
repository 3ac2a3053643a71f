// Viewers' hits on one object differ in only a few fields. The lines of all the others are made once.

import { httpDateNow } from '../http/dates.ts';
import { fieldIn } from '../http/fields.ts';
import { formatContentRange, type Span } from '../http/ranges.ts';
import type { Head } from '../store/head.ts';
import { toldToViewers } from '../store/lifetime-rules.ts';
import type { Answer } from './answer.ts';
import type { RequestContext } from './context.ts';
import { ageOf, lastingFields } from './object-fields.ts';
import type { Reply } from './reply.ts';

interface SharedLines {
  /** The detail in their Cache-Status. */
  detail: string;
  lines: string;
  hasDate: boolean;
}

const shared = new WeakMap<Head, SharedLines>();

/** Writes the head of a viewer's plain hit with one span. Returns false, and does nothing, for any other answer. */
export function writeHitHead(
  { reply, request }: RequestContext,
  head: Head,
  { status, spans }: Answer,
): boolean {
  const { cacheStatus } = reply;
  if (cacheStatus.result !== 'hit' || cacheStatus.variant || request.route || !reply.takesLines) return false;
  if (head.status !== 200 || head.length === undefined || spans.length !== 1) return false;
  if (status === 206 && 'content-range' in head.headers) return false;

  const span = spans[0] as Span;
  const { lines, hasDate } = sharedLines(reply, head, cacheStatus.detail);
  const date = hasDate ? '' : `date: ${httpDateNow()}\r\n`;
  const age = Math.floor(ageOf(head) / 1000);
  const range = status === 206 ? `content-range: ${formatContentRange(span, head.length)}\r\n` : '';
  reply.delivered = { head, spans };
  reply.headLines(
    status,
    `${lines}${date}age: ${age}\r\ncontent-length: ${span.end - span.start}\r\n${range}`,
  );
  return true;
}

function sharedLines(reply: Reply, head: Head, detail: string): SharedLines {
  const known = shared.get(head);
  if (known?.detail === detail) return known;
  const fields = lastingFields(toldToViewers(head), 200, 'GET');
  const hasDate = fieldIn(fields, 'date') !== undefined;
  // The copy is in one piece, where each hit would have to gather the original from its parts.
  const made = { detail, hasDate, lines: structuredClone(reply.linesFor(fields)) };
  shared.set(head, made);
  return made;
}

// Viewers' hits on one object differ in only a few fields. The lines of all the others are made once.

import { REQUEST_ID_FIELD } from '@colorcdn/runtime';
import { httpDateNow } from '../http/dates.ts';
import { type MaxAge, maxAgeUntil, takeMaxAge } from '../http/expiry.ts';
import { detached, fieldIn, formatLines } from '../http/fields.ts';
import { formatContentRange, type Span } from '../http/ranges.ts';
import type { Head } from '../store/head.ts';
import { toldToViewers } from '../store/lifetime-rules.ts';
import type { Answer } from './answer.ts';
import type { RequestContext } from './context.ts';
import type { Audience } from './hooks.ts';
import { ageOf, lastingFields } from './object-fields.ts';
import type { Reply } from './reply.ts';

/** For each object. Past it, the oldest go. */
const MAX_AUDIENCES = 4;
/** Stands for a value that each hit adds by itself, so that features see the field. No real value can be it. */
const MOMENTARY = '\n';

/** The hits that get the same lines. */
interface Hits extends Omit<Audience, 'isPreflight'> {
  status: number;
  /** The detail in their Cache-Status. */
  detail: string;
}

interface SharedLines {
  lines: string;
  needsDate: boolean;
  needsAge: boolean;
  needsId: boolean;
  /** Cache-Control, if each hit has to shorten it. */
  maxAge: MaxAge | undefined;
}

/** Newest first. Without `shared`, each of the hits has a head of its own. */
const known = new WeakMap<Head, (Hits & { shared: SharedLines | undefined })[]>();

/** Writes the head of a viewer's hit with one span. Returns false, and does nothing, for any other answer. */
export function writeHitHead(
  { reply, request, clientRequest }: RequestContext,
  head: Head,
  { status, spans }: Answer,
): boolean {
  const { cacheStatus } = reply;
  if (cacheStatus.result !== 'hit' || cacheStatus.variant || request.route || !reply.takesLines) return false;
  if (head.status !== 200 || head.length === undefined || spans.length !== 1) return false;
  if (status === 206 && 'content-range' in head.headers) return false;

  const { service, settings } = request;
  const page = reply.editFields && clientRequest.headers.origin;
  const shared = sharedLines(reply, head, { service, settings, page, status, detail: cacheStatus.detail });
  if (!shared) return false;

  const span = spans[0] as Span;
  const age = Math.floor(ageOf(head) / 1000);
  let { lines } = shared;
  if (shared.needsDate) lines += `date: ${httpDateNow()}\r\n`;
  if (shared.needsAge) lines += `age: ${age}\r\n`;
  if (shared.needsId) lines += `x-request-id: ${reply.requestId}\r\n`;
  if (shared.maxAge) lines += `cache-control: ${maxAgeUntil(shared.maxAge, age, reply.expires ?? 0)}\r\n`;
  if (status === 206) lines += `content-range: ${formatContentRange(span, head.length)}\r\n`;
  reply.delivered = { head, spans };
  reply.headLines(status, `${lines}content-length: ${span.end - span.start}\r\n`);
  return true;
}

function sharedLines(reply: Reply, head: Head, hits: Hits): SharedLines | undefined {
  const all = known.get(head) ?? [];
  for (const each of all) if (areSame(each, hits)) return each.shared;
  const { service, settings, page, status, detail } = hits;
  const shared = makeLines(reply, head, status);
  const made = { service, settings, page: page && detached(page), status, detail, shared };
  known.set(head, [made, ...all.filter((each) => each.service === service)].slice(0, MAX_AUDIENCES));
  return shared;
}

const areSame = (one: Hits, other: Hits): boolean =>
  one.service === other.service &&
  one.settings === other.settings &&
  one.page === other.page &&
  one.status === other.status &&
  one.detail === other.detail;

function makeLines(reply: Reply, head: Head, status: number): SharedLines | undefined {
  const fields = lastingFields(toldToViewers(head), 200, 'GET');
  const framing = status === 206 ? ['content-length', 'content-range'] : ['content-length'];
  for (const name of ['age', REQUEST_ID_FIELD, ...framing]) fields.push(name, MOMENTARY);
  if (!reply.completeForAll(status, fields)) return undefined;
  if (framing.some((name) => fieldIn(fields, name) !== MOMENTARY)) return undefined;

  const needsAge = fieldIn(fields, 'age') === MOMENTARY;
  const needsId = fieldIn(fields, REQUEST_ID_FIELD) === MOMENTARY;
  const needsDate = fieldIn(fields, 'date') === undefined;
  const maxAge = reply.expires === undefined ? undefined : takeMaxAge(fields);
  const lasting = fields.filter((_, at) => fields[at | 1] !== MOMENTARY);
  // The copy is in one piece, where each hit would have to gather the original from its parts.
  return { lines: structuredClone(formatLines(lasting)), needsDate, needsAge, needsId, maxAge };
}

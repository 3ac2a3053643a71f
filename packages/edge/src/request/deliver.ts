import type { Fill } from '../fill/fill.ts';
import { type ByteSources, ObjectReader } from '../fill/reader.ts';
import { formatContentRange, type Span } from '../http/ranges.ts';
import type { Head } from '../store/head.ts';
import type { Loan } from '../store/memory.ts';
import { isOpen, type OpenObject, SLICE_BYTES, type Slice } from '../store/object.ts';
import type { FileRange } from '../store/warm-files.ts';
import { type Answer, answerFrom } from './answer.ts';
import type { RequestContext } from './context.ts';
import { answerWhileGrowing } from './growing.ts';
import { writeHitHead } from './hit-head.ts';
import type { Lookup } from './look-up.ts';
import { type Multipart, multipartOf } from './multipart.ts';
import { objectFields } from './object-fields.ts';
import { sendParts, sendSpan } from './send-span.ts';

interface Source {
  object: OpenObject;
  fill?: Fill | undefined;
  /** A slice whose hit has been counted. */
  slice?: Slice | undefined;
  /** For the request that the origin sent them to. */
  cookies?: readonly string[];
}

/** Sends what the store holds. An answer within one slice that is ready takes a single step. */
export function deliverFound(
  cache: ByteSources,
  context: RequestContext,
  found: Lookup,
): Promise<void> | undefined {
  const { object, answer, slice, readyIn } = found;
  const whole = slice && readyIn && wholeAnswer(cache, found, slice);
  if (!whole && answer.spans.length > 0) return deliver(cache, context, found);
  if (!whole || !writeHitHead(context, object.head, answer)) writeHead(context, object.head, answer);
  if (whole && 'sendTo' in whole) return sendWholeFile(cache, context, found, whole);
  context.reply.end(whole);
  if (whole && context.reply.takesFiles) cache.store.slices.noteStandIn(slice);
  return undefined;
}

/** Sends an answer from an object, fetching what it lacks on the way. */
export async function deliver(
  cache: ByteSources,
  context: RequestContext,
  { object, fill, slice, cookies }: Source,
) {
  const { reply, request } = context;
  const reader = new ObjectReader(cache, request, object, fill, slice);
  try {
    const answer =
      object.head.length === undefined
        ? await answerWhileGrowing(context, object, reader)
        : answerFrom(context, object.head);
    const [first] = answer.spans;
    if (first && first.start < first.end && object.head.version) await reader.awaitStart(first);
    const multipart = answer.spans.length > 1 ? multipartOf(object.head, answer.spans) : undefined;
    writeHead(context, object.head, answer, multipart, cookies);
    if (!reply.needsBody) return reply.end();
    if (fill && object.head.length === undefined) reply.flush();
    for (const [at, span] of answer.spans.entries()) {
      if (multipart) await reply.write({ bytes: multipart.dividers[at] as Buffer });
      await (multipart
        ? sendParts(reply, reader.read(span, false, reply.takesFiles))
        : sendSpan(cache, context, reader, span, object.head));
    }
    reply.end(multipart && { bytes: multipart.dividers.at(-1) as Buffer });
  } finally {
    reply.fetchId ??= reader.fetchId;
    reader.close();
  }
}

/** Sends an answer from a body that is at hand. `head.length` must be its length. */
export async function deliverBytes(
  context: RequestContext,
  head: Head,
  body: Buffer,
  cookies?: readonly string[],
) {
  const answer = answerFrom(context, head);
  const multipart = answer.spans.length > 1 ? multipartOf(head, answer.spans) : undefined;
  writeHead(context, head, answer, multipart, cookies);
  for (const [at, { start, end }] of answer.spans.entries()) {
    if (multipart) await context.reply.write({ bytes: multipart.dividers[at] as Buffer });
    await context.reply.write({ bytes: body.subarray(start, end) });
  }
  context.reply.end(multipart && { bytes: multipart.dividers.at(-1) as Buffer });
}

function wholeAnswer(
  { store: { slices } }: ByteSources,
  found: Lookup,
  slice: Slice,
): Loan | FileRange | undefined {
  const { spans } = found.answer;
  const [span] = spans;
  if (!span || spans.length > 1) return undefined;
  const [start, end] = [span.start - slice.index * SLICE_BYTES, span.end - slice.index * SLICE_BYTES];
  if (end > slice.length) return undefined;
  // Only an object with a version can be taken up again in the middle.
  if (found.readyIn === 'file')
    return found.object.head.version ? slices.warmFiles?.fileRange(slice, start, end) : undefined;
  const loan = slice.block && slices.memory.lend(slice.block, start, end);
  return loan?.bytes.length === end - start ? loan : undefined;
}

/**
 * A sendfile empties the processor's caches, so a turn's look-ups all come before its first one. What the socket has no
 * room for, and a body that a filter holds, follow in the usual way.
 */
function sendWholeFile(
  cache: ByteSources,
  context: RequestContext,
  found: Lookup,
  fileRange: FileRange,
): Promise<void> | undefined {
  const { reply } = context;
  if (!reply.needsBody) return void reply.end();
  const { start, end } = found.answer.spans[0] as Span;
  const { head } = found.object;
  return reply.whenSending(() => {
    const written = reply.takesFiles ? reply.sendfile(fileRange) : undefined;
    const rest = { start: start + fileRange.taken, end };
    if (!written && rest.start === end) return reply.end();
    // Nothing has pinned the object, so it may have gone since the look-up. Its version can still be fetched.
    if (!isOpen(found.object)) cache.store.renew(found.object, head);
    return sendRest(cache, context, found, rest, written);
  });
}

async function sendRest(
  cache: ByteSources,
  { request, reply }: RequestContext,
  { object, slice }: Lookup,
  rest: Span,
  written: Promise<void> | undefined,
) {
  const reader = new ObjectReader(cache, request, object, undefined, slice);
  try {
    await written;
    await sendParts(reply, reader.read(rest, true, reply.takesFiles));
    reply.end();
  } finally {
    reply.fetchId ??= reader.fetchId;
    reader.close();
  }
}

function writeHead(
  context: RequestContext,
  head: Head,
  answer: Answer,
  multipart?: Multipart,
  cookies: readonly string[] = [],
) {
  const { status, spans } = answer;
  // A refusal must not take on the object's lifetime in caches downstream.
  const isRefusal = status !== head.status && status >= 400;
  if (isRefusal) context.reply.errorCode = status === 416 ? 'range-not-satisfiable' : 'precondition-failed';
  const fields = objectFields(context, isRefusal ? { ...head, headers: {} } : head, status);
  const length = isRefusal
    ? 0
    : status === 206 && head.length !== undefined
      ? lengthOf(answer, multipart)
      : head.length;
  if (length !== undefined && status !== 304 && status !== 204) fields.push('content-length', String(length));
  if (status === 416) fields.push('content-range', `bytes */${head.length}`);
  if (multipart) replaceField(fields, 'content-type', multipart.contentType);
  else if (status === 206 && spans[0])
    fields.push('content-range', formatContentRange(spans[0], head.length));
  for (const cookie of cookies) fields.push('set-cookie', cookie);
  context.reply.delivered = { head, spans };
  context.reply.head(status, fields, head);
}

function lengthOf({ spans }: Answer, multipart: Multipart | undefined): number {
  const framing = multipart?.dividers.reduce((sum, { length }) => sum + length, 0) ?? 0;
  return spans.reduce((sum, { start, end }) => sum + end - start, framing);
}

function replaceField(fields: string[], name: string, value: string): void {
  const at = fields.findIndex((text, index) => index % 2 === 0 && text === name);
  fields.splice(at < 0 ? fields.length : at, 2, name, value);
}

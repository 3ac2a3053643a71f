import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ByteSources, ObjectReader } from '../fill/reader.ts';
import { VersionChanged } from '../fill/resumable-body.ts';
import { readFromSuccessor } from '../fill/successor.ts';
import type { Span } from '../http/ranges.ts';
import { namesVersion } from '../http/validators.ts';
import type { Head } from '../store/head.ts';
import type { Loan } from '../store/memory.ts';
import type { FileRange } from '../store/warm-files.ts';
import type { RequestContext } from './context.ts';
import type { Reply } from './reply.ts';

/** Sends an answer's only span, and finishes it from another copy if its version goes on the way. */
export async function sendSpan(
  sources: ByteSources,
  { request, reply }: RequestContext,
  reader: ObjectReader,
  span: Span,
  { version, length }: Head,
): Promise<void> {
  const progress = { sent: 0 };
  try {
    await sendParts(reply, reader.read(span, true, reply.takesFiles), progress);
  } catch (error) {
    // These would join the other copy's bytes to what they hold of the first.
    const holdsMore = request.route !== undefined || namesVersion(request.headers) || reply.isHeld;
    if (!(error instanceof VersionChanged) || !version || holdsMore) throw error;
    const position = span.start + progress.sent;
    const sent = await reader.digestOf({ start: span.start, end: position });
    if (!sent) throw error;
    await sendParts(reply, readFromSuccessor(sources, { request, span, length, position, sent }));
  }
}

export async function sendParts(
  reply: Reply,
  parts: AsyncIterable<Loan | FileRange>,
  progress = { sent: 0 },
): Promise<void> {
  for await (const part of parts) {
    const lent = 'bytes' in part ? part.bytes.length : 0;
    // The turn is for others: a client that keeps up would have the event loop to itself.
    await ('bytes' in part ? reply.write(part) : (reply.sendfile(part) ?? nextTurn()));
    progress.sent += 'bytes' in part ? lent : part.taken;
  }
}

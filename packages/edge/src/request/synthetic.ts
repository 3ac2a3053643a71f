// Answers that the edge makes itself.
import { HttpError, OriginError } from '../http/errors.ts';
import { noteField } from './object-fields.ts';
import type { Reply } from './reply.ts';

export function sendText(reply: Reply, status: number, fields: string[], text?: string): void {
  const bytes = text === undefined ? undefined : Buffer.from(`${text}\n`);
  if (bytes) {
    fields.push('content-type', 'text/plain; charset=utf-8', 'content-length', String(bytes.length));
    fields.push('cache-control', 'no-store', 'x-content-type-options', 'nosniff');
  }
  reply.head(status, fields);
  reply.end(bytes && { bytes });
}

/** Only an HttpError's own text is shown. */
export function sendError(reply: Reply, error: unknown, isForPeer = false): void {
  const {
    status,
    message,
    fields: own,
  } = error instanceof HttpError ? error : new HttpError(500, 'the edge failed');
  const fields = status === 503 ? ['retry-after', '1'] : [...own];
  if (error instanceof OriginError && isForPeer) fields.push(...noteField({ failed: true }));
  const { cacheStatus } = reply;
  if (cacheStatus.result !== 'refused' && cacheStatus.result !== 'hit')
    reply.cacheStatus = { ...cacheStatus, detail: 'failed' };
  sendText(reply, status, fields, message);
}

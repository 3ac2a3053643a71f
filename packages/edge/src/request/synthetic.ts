// Answers that the edge makes itself.
import { errorText } from '@colorcdn/runtime';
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
export function sendError(reply: Reply, failure: unknown, isForPeer = false): void {
  const error = failure instanceof HttpError ? failure : new HttpError('internal-error', 'the edge failed');
  const fields = error.status === 503 ? ['retry-after', '1'] : [...error.fields];
  if (error instanceof OriginError && isForPeer)
    fields.push(...noteField({ failed: true, code: error.code }));
  const { cacheStatus } = reply;
  if (cacheStatus.result !== 'refused' && cacheStatus.result !== 'hit')
    reply.cacheStatus = { ...cacheStatus, detail: 'failed' };
  reply.errorCode = error.code;
  sendText(reply, error.status, fields, errorText(error, reply.requestId));
}

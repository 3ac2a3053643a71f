// Answers that the edge makes itself.

import { FULL_FIELD } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';
import { HttpError, OriginError } from '../http/errors.ts';
import type { Parts } from '../parts.ts';
import type { ClientRequest, ClientResponse } from './client.ts';
import type { RequestContext } from './context.ts';
import { noteField } from './object-fields.ts';
import { ClientClosed, Reply } from './reply.ts';

export function sendText(reply: Reply, status: number, fields: string[], text?: string): void {
  const bytes = text === undefined ? undefined : Buffer.from(`${text}\n`);
  if (bytes) {
    fields.push('content-type', 'text/plain; charset=utf-8', 'content-length', String(bytes.length));
    fields.push('cache-control', 'no-store', 'x-content-type-options', 'nosniff');
  }
  reply.head(status, fields);
  reply.end(bytes && { bytes });
}

/** For a request that its transport won't hand on. */
export function reject({ self, store }: Parts, response: ClientResponse, status: number, text: string): void {
  answerFailure(
    new Reply(response, self.cacheName, store.slices.memory),
    undefined,
    new HttpError(status, text),
  );
}

/** For resolvers and peers, whatever the Host. Unlike `/readyz` it shows a drain, which is no fault of the process. */
export function answerHealth({ membership, view, load }: Parts, _request: ClientRequest, reply: Reply): void {
  membership.checkedAt = performance.now();
  const reason =
    membership.whyNotReady() ?? (view.isDrained ? 'an operator has drained the edge' : undefined);
  sendText(reply, reason ? 503 : 200, load.isFull ? [FULL_FIELD, '?1'] : [], reason ?? 'ready');
}

export function fail(
  { logger }: Parts,
  reply: Reply,
  context: RequestContext | undefined,
  error: unknown,
): void {
  const isExpected = [HttpError, ClientClosed].some((kind) => error instanceof kind);
  if (!isExpected && !errorCode(error)) logger.error({ err: error }, 'a request failed');
  if (reply.status === 0) answerFailure(reply, context, error);
  else reply.abort();
}

function answerFailure(reply: Reply, context: RequestContext | undefined, error: unknown): void {
  const { status, message } = error instanceof HttpError ? error : new HttpError(500, 'the edge failed');
  const fields = status === 503 ? ['retry-after', '1'] : [];
  if (error instanceof OriginError && context?.request.route) fields.push(...noteField({ failed: true }));
  const { cacheStatus } = reply;
  if (cacheStatus.result !== 'refused' && cacheStatus.result !== 'hit')
    reply.cacheStatus = { ...cacheStatus, detail: 'failed' };
  sendText(reply, status, fields, message);
}

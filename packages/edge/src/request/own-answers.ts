// Answers that the edge makes itself.

import { FULL_FIELD } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';
import { OriginFailure, Refusal } from '../http/refusal.ts';
import type { Parts } from '../parts.ts';
import type { Inbound, Outlet } from './exchange.ts';
import { noteField } from './object-fields.ts';
import { Reply, ViewerLeft } from './reply.ts';
import type { Visit } from './visit.ts';

export function answerPlainly(reply: Reply, status: number, fields: string[], text?: string): void {
  const bytes = text === undefined ? undefined : Buffer.from(`${text}\n`);
  if (bytes) {
    fields.push('content-type', 'text/plain; charset=utf-8', 'content-length', String(bytes.length));
    fields.push('cache-control', 'no-store', 'x-content-type-options', 'nosniff');
  }
  reply.head(status, fields);
  reply.end(bytes && { bytes });
}

/** For a request that its transport won't hand on. */
export function turnAway({ self, store }: Parts, outlet: Outlet, status: number, text: string): void {
  answerFailure(new Reply(outlet, self.cacheName, store.slices.memory), undefined, new Refusal(status, text));
}

/** For resolvers and peers, whatever the Host. Unlike `/readyz` it shows a drain, which is no fault of the process. */
export function answerHealth({ membership, view, load }: Parts, _request: Inbound, reply: Reply): void {
  membership.checkedAt = performance.now();
  const reason =
    membership.whyNotReady() ?? (view.isDrained ? 'an operator has drained the edge' : undefined);
  answerPlainly(reply, reason ? 503 : 200, load.isFull ? [FULL_FIELD, '?1'] : [], reason ?? 'ready');
}

export function fail({ logger }: Parts, reply: Reply, visit: Visit | undefined, error: unknown): void {
  const isExpected = [Refusal, ViewerLeft].some((kind) => error instanceof kind);
  if (!isExpected && !errorCode(error)) logger.error({ err: error }, 'a request failed');
  if (reply.status === 0) answerFailure(reply, visit, error);
  else reply.abort();
}

function answerFailure(reply: Reply, visit: Visit | undefined, error: unknown): void {
  const { status, message } = error instanceof Refusal ? error : new Refusal(500, 'the edge failed');
  const fields = status === 503 ? ['retry-after', '1'] : [];
  if (error instanceof OriginFailure && visit?.ask.route) fields.push(...noteField({ failed: true }));
  const { handling } = reply;
  if (handling.result !== 'refused' && handling.result !== 'hit')
    reply.handling = { ...handling, detail: 'failed' };
  answerPlainly(reply, status, fields, message);
}

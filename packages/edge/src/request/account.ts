// What is left of a request when it has ended: counts for the controller, metrics, and a line in the access log.

import { contentName, messageOf, pieceId, withoutTokens } from '@colorcdn/core';
import { cmcdForLog } from '../media/cmcd.ts';
import type { Parts } from '../parts.ts';
import { SLICE_BYTES, sliceIndexOf } from '../store/object.ts';
import type { Inbound } from './exchange.ts';
import { type Reply, ViewerLeft } from './reply.ts';
import type { Visit } from './visit.ts';

interface Ending {
  request: Inbound;
  reply: Reply;
  /** Absent if the request was not admitted. */
  visit: Visit | undefined;
  failure: unknown;
}

export function account(parts: Parts, { request, reply, visit, failure }: Ending): void {
  const { handling, status } = reply;
  const ask = visit?.ask;
  const content = visit && !ask?.route ? countForPlan(parts, visit) : undefined;
  parts.tally.countRequest(ask?.service.id, ask?.route ? 'peer' : 'viewer', reply);
  if (!parts.logger.isLevelEnabled('info')) return;
  parts.logger.info(
    {
      site: parts.self.site,
      client: request.client,
      peer: ask?.route?.passed.at(-1),
      service: ask?.service.id,
      method: request.method,
      // The query of a refused request may hold anything, such as a token.
      target: ask?.target ?? withoutTokens(request.url?.split('?')[0] ?? '').slice(0, 256),
      range: request.headers.range,
      content,
      status,
      bytes: reply.bytes,
      ms: Math.round(performance.now() - reply.startedAt),
      cache: handling.result,
      detail: 'detail' in handling ? handling.detail : undefined,
      cmcd: cmcdForLog(visit?.cmcd, request.headers),
      error: reply.isComplete && !failure ? undefined : describeFailure(failure),
    },
    'request',
  );
}

/** Only what a cache could hold counts as demand. Returns the content's name, if so. */
function countForPlan({ tally, store }: Parts, { ask, reply, delivered }: Visit): string | undefined {
  if (delivered?.head.status !== 200 || delivered.spans.length === 0) return undefined;
  const content = contentName(ask.service, ask.path);
  const { length = reply.bytes } = delivered.head;
  tally.counts.add(content, reply.bytes);
  let left = reply.bytes;
  for (const { start, end } of delivered.spans) {
    const sentEnd = Math.min(end, start + left);
    left -= sentEnd - start;
    for (let index = sliceIndexOf(start); index * SLICE_BYTES < sentEnd; index++) {
      const size = store.slices.sizeOf(Math.min(SLICE_BYTES, length - index * SLICE_BYTES));
      tally.counts.addSlice(content, pieceId(ask.hash, index), size);
    }
  }
  return content;
}

function describeFailure(failure: unknown): string {
  if (!failure || failure instanceof ViewerLeft) return 'the client left';
  const cause = failure instanceof Error && failure.cause ? `: ${messageOf(failure.cause)}` : '';
  return messageOf(failure) + cause;
}

// What is left of a request when it has ended: counts for the controller, metrics, and a line in the access log.

import { contentName, messageOf, pieceId, withoutTokens } from '@colorcdn/core';
import { cmcdForLog } from '../media/cmcd.ts';
import type { Parts } from '../parts.ts';
import { SLICE_BYTES, sliceIndexOf } from '../store/object.ts';
import type { ClientRequest } from './client.ts';
import type { RequestContext } from './context.ts';
import { ClientClosed, type Reply } from './reply.ts';

interface Ending {
  clientRequest: ClientRequest;
  reply: Reply;
  /** Absent if the request was not admitted. */
  context: RequestContext | undefined;
  failure: unknown;
}

export function account(parts: Parts, { clientRequest, reply, context, failure }: Ending): void {
  const { cacheStatus, status } = reply;
  const request = context?.request;
  const content = context && !request?.route ? countForPlan(parts, context) : undefined;
  parts.stats.countRequest(request?.service.id, request?.route ? 'peer' : 'viewer', reply);
  if (!parts.logger.isLevelEnabled('info')) return;
  parts.logger.info(
    {
      site: parts.self.site,
      client: clientRequest.client,
      peer: request?.route?.passed.at(-1),
      service: request?.service.id,
      method: clientRequest.method,
      // The query of a refused request may hold anything, such as a token.
      target: request?.target ?? withoutTokens(clientRequest.url?.split('?')[0] ?? '').slice(0, 256),
      range: clientRequest.headers.range,
      content,
      status,
      bytes: reply.bytes,
      ms: Math.round(performance.now() - reply.startedAt),
      cache: cacheStatus.result,
      detail: 'detail' in cacheStatus ? cacheStatus.detail : undefined,
      cmcd: cmcdForLog(context?.cmcd, clientRequest.headers),
      error: reply.isComplete && !failure ? undefined : describeFailure(failure),
    },
    'request',
  );
}

/** Only what a cache could hold counts as demand. Returns the content's name, if so. */
function countForPlan(
  { stats, store }: Parts,
  { request, reply, delivered }: RequestContext,
): string | undefined {
  if (delivered?.head.status !== 200 || delivered.spans.length === 0) return undefined;
  const content = contentName(request.service, request.path);
  const { length = reply.bytes } = delivered.head;
  stats.counts.add(content, reply.bytes);
  let left = reply.bytes;
  for (const { start, end } of delivered.spans) {
    const sentEnd = Math.min(end, start + left);
    left -= sentEnd - start;
    for (let index = sliceIndexOf(start); index * SLICE_BYTES < sentEnd; index++) {
      const size = store.slices.sizeOf(Math.min(SLICE_BYTES, length - index * SLICE_BYTES));
      stats.counts.addSlice(content, pieceId(request.hash, index), size);
    }
  }
  return content;
}

function describeFailure(failure: unknown): string {
  if (!failure || failure instanceof ClientClosed) return 'the client left';
  const cause = failure instanceof Error && failure.cause ? `: ${messageOf(failure.cause)}` : '';
  return messageOf(failure) + cause;
}

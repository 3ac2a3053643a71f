// What is left of a request when it has ended: counts for the controller, metrics, and a line in the access log.

import { contentName, messageOf, pieceId, withoutTokens } from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';
import { positionOf } from '../http/cache-request.ts';
import { firstBytes } from '../http/ranges.ts';
import { cmcdForLog } from '../media/cmcd.ts';
import { SLICE_BYTES, sliceIndexOf, spanOfSlice } from '../store/object.ts';
import type { Identity } from '../upstream/identity.ts';
import type { Cache } from './cache.ts';
import type { ClientRequest } from './client.ts';
import type { RequestContext } from './context.ts';
import { ClientClosed, type Reply } from './reply.ts';
import type { TrafficStats } from './traffic-stats.ts';

export interface AccountOptions {
  self: Identity;
  cache: Pick<Cache, 'store' | 'hooksOf'>;
  stats: TrafficStats;
  logger: Logger;
}

interface Ending {
  clientRequest: ClientRequest;
  reply: Reply;
  /** Absent if the request was not admitted. */
  context: RequestContext | undefined;
  failure: unknown;
}

export function account(options: AccountOptions, { clientRequest, reply, context, failure }: Ending): void {
  const { self, stats, logger } = options;
  const { cacheStatus, status } = reply;
  const request = context?.request;
  const isRefused = failure !== undefined && cacheStatus.result === 'refused';
  const content = context && countSent(options, context);
  stats.countRequest(request?.service.id, request?.route ? 'peer' : 'viewer', reply);
  if (!logger.isLevelEnabled('info')) return;
  logger.info(
    {
      site: self.site,
      client: clientRequest.client,
      peer: request?.route?.passed.at(-1),
      service: request?.service.id,
      method: clientRequest.method,
      // The query of a refused request may hold anything, such as a token.
      target:
        request && !isRefused
          ? request.target
          : withoutTokens(clientRequest.url?.split('?')[0] ?? '').slice(0, 256),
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

/** Only what a cache could hold counts as a viewer's demand. Returns the content's name, if so. */
function countSent({ cache, stats }: AccountOptions, context: RequestContext): string | undefined {
  const { request, reply } = context;
  const { delivered } = reply;
  if (!delivered) return undefined;
  // An edited body stands for all the bytes that it was made from, whatever its own length.
  const sent = firstBytes(
    delivered.spans,
    reply.edited ? (delivered.head.length ?? reply.bytes) : reply.bytes,
  );
  cache.hooksOf(request.service).onSent?.(context, sent);
  if (request.route || delivered.head.status !== 200 || delivered.spans.length === 0) return undefined;

  const content = contentName(request.service, request.path);
  const { length = reply.bytes } = delivered.head;
  stats.counts.add(content, reply.bytes);
  const file = positionOf(request);
  for (const { start, end } of sent) {
    for (let index = sliceIndexOf(start); index * SLICE_BYTES < end; index++) {
      const slice = spanOfSlice(index, length);
      const size = slice.end - slice.start;
      stats.counts.addSlice(content, pieceId(request.hash, index), cache.store.slices.sizeOf(size));
      const bytes = Math.min(end, slice.end) - Math.max(start, slice.start);
      stats.counts.addPosition(content, file, { index, bytes, size, fileSize: length });
    }
  }
  return content;
}

function describeFailure(failure: unknown): string {
  if (!failure || failure instanceof ClientClosed) return 'the client left';
  const cause = failure instanceof Error && failure.cause ? `: ${messageOf(failure.cause)}` : '';
  return messageOf(failure) + cause;
}

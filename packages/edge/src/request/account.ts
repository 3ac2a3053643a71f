// What is left of a request when it has ended: counts for the controller, metrics, and a line in the access log.

import { contentName, type FilePosition, pieceId, type Refusal, type Service } from '@colorcdn/core';
import { type CacheRequest, positionOf } from '../http/cache-request.ts';
import { detached } from '../http/fields.ts';
import { firstBytes } from '../http/ranges.ts';
import type { Head } from '../store/head.ts';
import { SLICE_BYTES, sliceIndexOf, spanOfSlice } from '../store/object.ts';
import type { AccessLog } from './access-log.ts';
import type { Cache } from './cache.ts';
import type { Exchange, RequestContext } from './context.ts';
import type { TrafficStats } from './traffic-stats.ts';

export interface AccountOptions {
  cache: Pick<Cache, 'store' | 'hooksOf'>;
  stats: TrafficStats;
  accessLog: AccessLog;
}

/** Where a path belongs, under one config of its service. */
interface Place {
  service: Service;
  path: string;
  content: string;
  file: FilePosition;
}

/** Reading a path takes longer than counting it, so that is done once for each object. */
const places = new WeakMap<Head, Place>();

export function account(options: AccountOptions, exchange: Exchange): void {
  const { context, reply } = exchange;
  const request = context?.request;
  const content = context && countSent(options, context);
  const from = request?.route ? 'peer' : 'viewer';
  options.stats.countRequest(request?.service.id, from, reply);
  if (reply.errorCode) options.stats.countError(request?.service.id, from, reply.errorCode);
  options.accessLog.write(exchange, content);
}

export function accountRefusal(
  { stats, accessLog }: AccountOptions,
  client: string | undefined,
  refusal: Refusal,
  requestId: string | undefined,
): void {
  stats.countRefusal(refusal);
  accessLog.writeRefusal(client, refusal, requestId);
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

  const { content, file } = placeOf(request, delivered.head);
  const { length = reply.bytes } = delivered.head;
  stats.counts.add(content, reply.bytes);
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

function placeOf(request: CacheRequest, head: Head): Place {
  const { service, path } = request;
  const known = places.get(head);
  if (known?.service === service && known.path === path) return known;
  // Text that was cut from a long URL would keep all of that URL in memory.
  const place = {
    service,
    path: detached(path),
    content: detached(contentName(service, path)),
    file: positionOf(request),
  };
  places.set(head, place);
  return place;
}

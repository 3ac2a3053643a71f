// Requests and responses that are for one viewer only.

import { cacheRequestFor } from '../http/cache-request.ts';
import type { Forward } from '../http/cache-status.ts';
import { HttpError } from '../http/errors.ts';
import { flatten } from '../http/fields.ts';
import type { UncacheableReason } from '../http/freshness.ts';
import type { Span } from '../http/ranges.ts';
import { discard } from '../store/discard.ts';
import { SCARCE_READ_BYTES } from '../store/reservations.ts';
import { asOriginError } from '../upstream/blame.ts';
import { fieldsToPass } from '../upstream/request-fields.ts';
import type { UpstreamResponse } from '../upstream/response.ts';
import type { Cache } from './cache.ts';
import type { RequestContext } from './context.ts';
import { isForViewers, noteField } from './object-fields.ts';
import { sendText } from './synthetic.ts';

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE']);
const READ_BYTES = 64 * 1024;

/** Sends a request to the origin as it came. No peer could help with it. */
export async function pass(
  cache: Pick<Cache, 'upstream' | 'invalidate'>,
  context: RequestContext,
  result: Forward,
  reason: UncacheableReason,
): Promise<void> {
  const { clientRequest, reply, method, request } = context;
  reply.cacheStatus = { result, detail: reason };
  reply.fetchId = undefined;
  const headers = fieldsToPass(request.headers);
  // RFC 9110, 7.6.2.
  if ((method === 'OPTIONS' || method === 'TRACE') && /^\d{1,9}$/.test(headers['max-forwards'] ?? '')) {
    const left = Number(headers['max-forwards']);
    if (left === 0) return answerAsLastHop(context);
    headers['max-forwards'] = String(left - 1);
  }
  if (!request.route && clientRequest.client) headers['x-forwarded-for'] = clientRequest.client;
  cache.upstream.pools.requireMemory(request.client);
  const response = await cache.upstream.origins.ask(request, {
    method,
    headers,
    body: clientRequest.body,
  });
  if (!SAFE_METHODS.has(method) && response.status < 400) {
    await Promise.all(
      changedBy(context, response).map((target) =>
        cache.invalidate(cacheRequestFor(request.service, target, { host: request.host, id: request.id })),
      ),
    );
  }
  await relay(cache, context, response, reason);
}

function answerAsLastHop({ reply, method }: RequestContext): void {
  reply.cacheStatus = { result: 'refused' };
  if (method !== 'OPTIONS') throw new HttpError('not-supported', 'the edge echoes no requests');
  sendText(reply, 204, []);
}

/** Sends a response on, with the given span of its body. */
export async function relay(
  { upstream }: Pick<Cache, 'upstream'>,
  { reply, request, method }: RequestContext,
  response: UpstreamResponse,
  reason: UncacheableReason,
  { start, end }: Span = { start: 0, end: Infinity },
): Promise<void> {
  try {
    const fields = flatten(response.headers, (name) => request.route !== undefined || isForViewers(name));
    for (const cookie of response.cookies) fields.push('set-cookie', cookie);
    if (request.route) fields.push(...noteField({ unshared: reason }));
    reply.cmsdBeyond = response.cmsd;
    reply.head(response.status, fields);
    if (response.length === undefined) reply.flush();
    const size = upstream.pools.reservations.areScarce ? SCARCE_READ_BYTES : READ_BYTES;
    // One buffer serves the whole body, since a write is over before the next read.
    const room = (response.length ?? Infinity) > size ? Buffer.allocUnsafeSlow(size) : undefined;
    let position = 0;
    const read = () => response.read(room).catch((error) => Promise.reject(asOriginError(error)));
    for (let chunk = await read(); chunk && method !== 'HEAD'; chunk = await read()) {
      const bytes = chunk.subarray(Math.max(0, start - position), Math.max(0, end - position));
      position += chunk.length;
      if (bytes.length > 0) await reply.write({ bytes });
    }
    reply.end();
    if (room) discard(room);
  } finally {
    response.close();
  }
}

/** The targets that an unsafe request has changed (RFC 9111, 4.4), if they are on the same service. */
function changedBy({ request }: RequestContext, { headers }: UpstreamResponse): string[] {
  const base = `http://${request.headers.host}${request.target}`;
  const ownHosts = [base, ...request.service.origins.map(({ url }) => url)].map(
    (url) => URL.parse(url)?.host,
  );
  const named = [headers.location, headers['content-location']].flatMap((reference) => {
    const url = reference ? URL.parse(reference, base) : null;
    return url && ownHosts.includes(url.host) ? url.pathname + url.search : [];
  });
  return [...new Set([request.target, ...named])];
}

import { parseTarget, splitToken, type Target, withoutTokens } from '@colorcdn/core';
import { admitViewer } from '../features/signing/index.ts';
import { steerViewer } from '../features/steering/filter.ts';
import { cacheRequestFor } from '../http/cache-request.ts';
import { HttpError } from '../http/errors.ts';
import { parseRange } from '../http/ranges.ts';
import type { Parts } from '../parts.ts';
import { type PeerRoute, parseRoute, ROUTE_FIELD } from '../upstream/peer-protocol.ts';
import type { ClientRequest } from './client.ts';
import type { RequestContext } from './context.ts';
import type { Reply } from './reply.ts';
import { scrubFields } from './scrub-tokens.ts';

const MAX_TARGET_BYTES = 8192;

/** Finds out who asks for what, or throws an HttpError. */
export function admit(parts: Parts, clientRequest: ClientRequest, reply: Reply): RequestContext {
  const { url, method, headers } = clientRequest;
  const { services } = parts.view;
  scrubFields(clientRequest);
  if (url.length > MAX_TARGET_BYTES)
    throw new HttpError(414, `the URL is longer than ${MAX_TARGET_BYTES} bytes`);
  if (!services || !parts.membership.hasStarted)
    throw new HttpError(503, parts.membership.whyNotReady() ?? '');
  if (headers['cdn-loop']?.includes(parts.self.loopMark)) {
    throw new HttpError(508, 'the request has passed this edge before: does an origin lead back to the CDN?');
  }

  const route = routeOf(parts, clientRequest);
  const parsed: Target | undefined = route ? { host: '', target: url } : parseTarget(url, headers.host);
  if (!parsed) throw new HttpError(400, 'the request target must be a path');
  const { host, target: asked, hint, cmcd } = parsed;
  const service = route ? services.byId.get(route.service) : services.byHost.find(host);
  if (!service) throw new HttpError(421, 'no service has this host');

  const { token, target } = route ? { token: undefined, target: asked } : splitToken(asked);
  const request = cacheRequestFor(
    service,
    target,
    headers,
    route ? route.hint : hint,
    route,
    route ? undefined : clientRequest.client,
  );
  if (route) clientRequest.onPeerProof?.();
  if (!route) reply.editor = admitViewer(clientRequest, request, host, token);
  if (!route && service.steering)
    reply.editor = steerViewer(parts, clientRequest, { request, host, token }, reply.editor);
  return {
    clientRequest,
    reply,
    method,
    request,
    ranges: method === 'GET' ? parseRange(headers.range) : undefined,
    cmcd: cmcd && withoutTokens(cmcd),
  };
}

/** In a viewer's request, the peer fields mean nothing. */
function routeOf({ authenticator }: Parts, clientRequest: ClientRequest): PeerRoute | undefined {
  if (!authenticator.isFrom('peer', clientRequest)) return undefined;
  const route = parseRoute(clientRequest.headers[ROUTE_FIELD]);
  if (!route) throw new HttpError(400, `${ROUTE_FIELD} is malformed`);
  return route;
}

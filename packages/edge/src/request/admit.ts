import { parseTarget, splitToken, type Target, withoutTokens } from '@colorcdn/core';
import { admitViewer } from '../access/admit-viewer.ts';
import { scrubFields } from '../access/scrub.ts';
import { parseRange } from '../http/ranges.ts';
import { Refusal } from '../http/refusal.ts';
import type { Parts } from '../parts.ts';
import { steerViewer } from '../steering/steer-viewer.ts';
import { parseRoute, ROUTE_FIELD, type Route } from '../upstream/peer-protocol.ts';
import { askFor } from './ask.ts';
import type { Inbound } from './exchange.ts';
import type { Reply } from './reply.ts';
import type { Visit } from './visit.ts';

const MAX_TARGET_BYTES = 8192;

/** Finds out who asks for what, or throws a Refusal. */
export function admit(parts: Parts, request: Inbound, reply: Reply): Visit {
  const { url, method, headers } = request;
  const { services } = parts.view;
  scrubFields(request);
  if (url.length > MAX_TARGET_BYTES)
    throw new Refusal(414, `the URL is longer than ${MAX_TARGET_BYTES} bytes`);
  if (!services || !parts.membership.hasStarted) throw new Refusal(503, parts.membership.whyNotReady() ?? '');
  if (headers['cdn-loop']?.includes(parts.self.loopMark)) {
    throw new Refusal(508, 'the request has passed this edge before: does an origin lead back to the CDN?');
  }

  const route = routeOf(parts, request);
  const parsed: Target | undefined = route ? { host: '', target: url } : parseTarget(url, headers.host);
  if (!parsed) throw new Refusal(400, 'the request target must be a path');
  const { host, target: asked, hint, cmcd } = parsed;
  const service = route ? services.byId.get(route.service) : services.byHost.find(host);
  if (!service) throw new Refusal(421, 'no service has this host');

  const { token, target } = route ? { token: undefined, target: asked } : splitToken(asked);
  const ask = askFor(
    service,
    target,
    headers,
    route ? route.hint : hint,
    route,
    route ? undefined : request.client,
  );
  if (route) request.onPeerProof?.();
  if (!route) reply.editor = admitViewer(request, ask, host, token);
  if (!route && service.steering)
    reply.editor = steerViewer(parts, request, { ask, host, token }, reply.editor);
  return {
    request,
    reply,
    method,
    ask,
    ranges: method === 'GET' ? parseRange(headers.range) : undefined,
    cmcd: cmcd && withoutTokens(cmcd),
  };
}

/** In a viewer's request, the peer fields mean nothing. */
function routeOf({ authenticator }: Parts, request: Inbound): Route | undefined {
  if (!authenticator.isFrom('peer', request)) return undefined;
  const route = parseRoute(request.headers[ROUTE_FIELD]);
  if (!route) throw new Refusal(400, `${ROUTE_FIELD} is malformed`);
  return route;
}

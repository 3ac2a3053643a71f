import { parseTarget, splitToken, type Target, withoutPackages, withoutTokens } from '@colorcdn/core';
import { hostFault, requestIdIn } from '@colorcdn/runtime';
import { cacheRequestFor } from '../http/cache-request.ts';
import { HttpError } from '../http/errors.ts';
import type { PeerRoute } from '../http/peer-route.ts';
import { parseRange } from '../http/ranges.ts';
import type { Identity } from '../upstream/identity.ts';
import { parseRoute, ROUTE_FIELD } from '../upstream/peer-protocol.ts';
import type { Authenticator } from './authenticator.ts';
import type { ClientRequest } from './client.ts';
import type { RequestContext } from './context.ts';
import type { ClusterState, Readiness } from './node.ts';
import type { Reply } from './reply.ts';
import { scrubFields } from './scrub-tokens.ts';
import { takePackages } from './signing-packages.ts';

const MAX_TARGET_BYTES = 8192;

export interface AdmitOptions {
  self: Identity;
  authenticator: Authenticator;
  cluster: Pick<ClusterState, 'services'>;
  readiness: Readiness;
}

/** Finds out who asks for what, or throws an HttpError. */
export function admit(
  { self, authenticator, cluster, readiness }: AdmitOptions,
  clientRequest: ClientRequest,
  reply: Reply,
): RequestContext {
  const { url, method, headers } = clientRequest;
  const { services } = cluster;
  scrubFields(clientRequest);
  if (url.length > MAX_TARGET_BYTES)
    throw new HttpError('url-too-long', `the URL is longer than ${MAX_TARGET_BYTES} bytes`);
  if (!services || !readiness.hasStarted) throw new HttpError('not-ready', readiness.whyNotReady() ?? '');
  if (headers['cdn-loop']?.includes(self.loopMark)) {
    throw new HttpError(
      'loop-detected',
      'the request has passed this edge before: does an origin lead back to the CDN?',
    );
  }

  const route = routeOf(authenticator, clientRequest);
  if (route) reply.requestId = requestIdIn(headers) ?? reply.requestId;
  const id = reply.requestId;
  const parsed: Target | undefined = route ? { host: '', target: url } : parseTarget(url, headers.host);
  if (!parsed) throw new HttpError('bad-request', 'the request target must be a path');
  const { host, target: asked, hint, cmcd } = parsed;
  // The transports have checked Host.
  const badHost = !route && host !== (headers.host ?? '') && hostFault(host, 'the host in the URL');
  if (badHost) throw new HttpError('bad-request', badHost);
  const service = route ? services.byId.get(route.service) : services.byHost.find(host);
  if (!service) throw new HttpError('unknown-host', 'no service has this host');

  const { token, target } = route ? { token: undefined, target: asked } : splitToken(asked);
  const packages = !route && service.signing?.issuers ? takePackages(target, headers) : undefined;
  const request = route
    ? cacheRequestFor(service, target, { id, headers, host: route.host, hint: route.hint, route })
    : cacheRequestFor(service, packages?.target ?? target, {
        id,
        headers: packages?.headers ?? headers,
        host,
        hint,
        client: clientRequest.client,
      });
  reply.isForViewer = !route;
  if (route) clientRequest.onPeerProof?.();
  return {
    clientRequest,
    reply,
    method,
    request,
    host,
    token,
    packages,
    ranges: method === 'GET' ? parseRange(headers.range) : undefined,
    cmcd: cmcd && withoutTokens(packages ? withoutPackages(cmcd) : cmcd),
  };
}

/** In a viewer's request, the peer fields mean nothing. */
function routeOf(authenticator: Authenticator, clientRequest: ClientRequest): PeerRoute | undefined {
  if (!authenticator.isFrom('peer', clientRequest)) return undefined;
  const route = parseRoute(clientRequest.headers[ROUTE_FIELD]);
  if (!route) throw new HttpError('bad-request', `${ROUTE_FIELD} is malformed`);
  return route;
}

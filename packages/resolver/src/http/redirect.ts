import type { IncomingMessage } from 'node:http';
import { TLSSocket } from 'node:tls';
import { bareHost, HOST_PREFIX, parseAddress } from '@colorcdn/core';
import type { Forwarding } from '@colorcdn/runtime';
import type { RoutingTables } from '../router.ts';
import { preflight, type Reply, refusal } from './reply.ts';

/** "*" matches any host, and the host may end up in the Location's path. */
const PLAIN_HOST = /^[\w.:-]+$/;
const NO_HTTPS_EDGE =
  'no edge serves HTTPS: one needs --tls-listen and a certificate for its name in the zone, or an https:// --public-url';

/** The life of a request: find the service, place the client, choose an edge. */
export function redirect(
  request: IncomingMessage,
  viewer: Forwarding,
  routing: RoutingTables | undefined,
): Reply {
  const target = targetOf(request);
  if (!target) return refusal('bad-request', 'the request target must be a path');
  if (!routing) return refusal('not-ready', 'the resolver has no config yet');
  const { host, path } = target;
  const service = PLAIN_HOST.test(host) ? routing.hosts.find(host) : undefined;
  if (!service) return refusal('unknown-host', 'no service has this host');
  if (request.method === 'OPTIONS')
    return preflight(request, request.headers['access-control-request-method']);
  const { site } = routing.clients.locate(parseAddress(viewer.client));
  // Behind a proxy, a fleet that has no HTTPS at all goes on serving the players that follow a redirect to HTTP.
  const isHttps =
    request.socket instanceof TLSSocket ||
    (viewer.isHttps && routing.httpsEdges.choiceFor(site).edges.length > 0);
  const [edge] = (isHttps ? routing.httpsEdges : routing.edges).choiceFor(site).publicUrls.next(1);
  if (!edge) return refusal('no-edge', isHttps ? NO_HTTPS_EDGE : 'no edge has registered yet');
  // Some players resolve an edge's playlist against the URL that they first asked for, and so come back with the prefix.
  const hasPrefix = path.startsWith(`${HOST_PREFIX}${host}/`);
  // A wildcard host may take in an edge's name in the zone, but the service's rules go by the viewer's host.
  const findsService = !isHttps && routing.hosts.find(edge.host) === service;
  const prefix = hasPrefix || findsService ? '' : HOST_PREFIX + host;
  // After a 302, clients turn a POST into a GET.
  const status = request.method === 'GET' || request.method === 'HEAD' ? 302 : 307;
  // Joined as text: resolving the path against the URL would rewrite it, and let "//" name another host.
  return { status, headers: { location: edge.href.replace(/\/+$/, '') + prefix + path } };
}

/** The bare host, and the path with its query. A target in absolute form outranks Host (RFC 9112, 3.2.2). */
function targetOf({ url = '', headers }: IncomingMessage): { host: string; path: string } | undefined {
  if (url.startsWith('/')) return { host: bareHost(headers.host ?? ''), path: url };
  const [, authority, rest = ''] = /^https?:\/\/([^/?#]*)\/?(.*)$/i.exec(url) ?? [];
  return authority ? { host: bareHost(authority), path: `/${rest}` } : undefined;
}

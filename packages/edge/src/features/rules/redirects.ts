// `followRedirects`: the edge fetches what the origin points to, and keeps it under the viewer's URL.
import { basePathOf, hostFieldOf, matchesRedirectHost, type Origin, type Rule } from '@colorcdn/core';
import { mayStepUp } from '@colorcdn/runtime';
import type { CacheRequest } from '../../http/cache-request.ts';
import { OriginError } from '../../http/errors.ts';
import type { Hooks } from '../../request/hooks.ts';
import { isRead } from '../../upstream/message.ts';
import type { OriginRequest, SendToOrigin } from '../../upstream/origin-hooks.ts';
import { anonymousFields } from '../../upstream/request-fields.ts';
import type { UpstreamResponse } from '../../upstream/response.ts';
import { inheritLimits, type Redirect } from './redirect-limits.ts';

const MAX_REDIRECTS = 5;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);

export function redirects(rules: readonly Rule[]): Hooks | undefined {
  if (!rules.some(({ followRedirects }) => followRedirects)) return undefined;
  return {
    askOrigin: (outgoing, request, next) =>
      request.settings.followRedirects && isRead(outgoing) ? follow(outgoing, request, next) : next(outgoing),
  };
}

async function follow(first: OriginRequest, request: CacheRequest, send: SendToOrigin) {
  const followed: Redirect[] = [];
  for (let asked = first; ; ) {
    const response = await send(asked);
    const url = locationOf(response, asked);
    const onward = url && requestFor(url, asked, request);
    if (!onward) {
      for (const redirect of followed) inheritLimits(response, redirect);
      return response;
    }
    response.close();
    if (followed.push({ asked, response }) > MAX_REDIRECTS)
      throw new OriginError(
        'origin-redirect-loop',
        new Error(`it redirects more than ${MAX_REDIRECTS} times`),
      );
    asked = onward;
  }
}

function locationOf({ status, headers: { location } }: UpstreamResponse, { origin, path }: OriginRequest) {
  if (!REDIRECTS.has(status) || !location) return undefined;
  // Each character of a field stands for one byte.
  const escaped = location.replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  const url = URL.parse(escaped, `${new URL(origin.url).protocol}//${hostFieldOf(origin)}${path}`);
  return url && /^https?:$/.test(url.protocol) && !url.username && !url.password ? url : undefined;
}

/** Nothing if the redirect may not be followed. */
function requestFor(url: URL, asked: OriginRequest, request: CacheRequest): OriginRequest | undefined {
  const path = url.pathname + url.search;
  const askedFirst = (origin: Origin) => (origin === asked.origin ? 0 : 1);
  const own = request.service.origins.toSorted((a, b) => askedFirst(a) - askedFirst(b));
  const origin = ownOriginAt(url, own) ?? furtherHostAt(url, request);
  if (!origin) return undefined;
  const isDowngrade = url.protocol === 'http:' && new URL(asked.origin.url).protocol === 'https:';
  if (isDowngrade && (origin.headers || origin.s3)) return undefined;
  const headers = serves(asked.origin, url) ? asked.headers : anonymousFields(asked.headers);
  return { ...asked, origin, path, headers };
}

/** An origin's secrets are for what lies under its base path. The rest of its server is asked without them. */
function ownOriginAt(url: URL, origins: Origin[]): Origin | undefined {
  const there = origins.filter((origin) => serves(origin, url));
  if (!there[0]) return undefined;
  const { headers, s3, ...withoutSecrets } = there[0];
  const holds = (basePath: string) =>
    !basePath || (url.pathname.startsWith(`${basePath}/`) && !mayStepUp(url.pathname));
  return there.find((origin) => holds(basePathOf(origin))) ?? withoutSecrets;
}

function furtherHostAt(url: URL, { settings: { followRedirects } }: CacheRequest): Origin | undefined {
  const hosts = Array.isArray(followRedirects) ? followRedirects : [];
  return hosts.some((pattern) => matchesRedirectHost(pattern, url)) ? { url: url.origin } : undefined;
}

/** A server names itself by its address or by the Host that it got, to which it may add the port that it listens on. */
function serves(origin: Origin, url: URL): boolean {
  const { protocol, host, port } = new URL(origin.url);
  const named = hostFieldOf(origin);
  return [host, named, `${named}:${port}`].some(
    (each) => URL.parse(`${protocol}//${each}`)?.origin === url.origin,
  );
}

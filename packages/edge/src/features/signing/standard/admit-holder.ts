// Admits a viewer by a token of RFC 9246, and decides how that token gets to the player's next request.
import { TOKEN_PREFIX } from '@colorcdn/core';
import type { RequestContext } from '../../../request/context.ts';
import type { SigningPackages } from '../../../request/signing-packages.ts';
import type { Admission } from '../signed-filter.ts';
import { type Attempt, checkJwt } from './check-jwt.ts';
import { renewalFilter } from './renewal.ts';

/** A browser sends one for each path that it holds a cookie for, the longest path first. */
const MAX_COOKIES_TRIED = 2;

/** Nothing if the request has no token. Throws an HttpError if it has some, and none of them holds. */
export function admitHolder(context: RequestContext, packages: SigningPackages): Admission | undefined {
  const { request, clientRequest, reply, host } = context;
  const { service, target, path } = request;
  const attempt: Attempt = {
    service,
    scheme: clientRequest.isEncrypted ? 'https' : 'http',
    host,
    target,
    client: request.client,
  };
  const [inUrl] = packages.inUrl;
  const held = firstThatHolds(
    [inUrl, context.token, ...packages.inCookies.slice(0, MAX_COOKIES_TRIED)],
    attempt,
  );
  if (!held) return undefined;

  const { token, grant } = held;
  const { expires, container, renewal } = grant;
  const renewing = renewal && renewalFilter(renewal, attempt.scheme, path);
  if (renewing) reply.addFilter(renewing);
  // A hash opens no other URL, and a cookie's path would not match one with a token in front.
  const follows = container.isPattern && !renewing && (token === inUrl || token === context.token);
  return {
    expires,
    scope: container.isPattern ? path.slice(0, path.lastIndexOf('/') + 1) : path,
    prefix: follows ? TOKEN_PREFIX + token : '',
    needsAnchors: follows && token !== context.token,
  };
}

/** A live playlist is reloaded with its first token, long after the cookie has taken over. */
function firstThatHolds(tokens: (string | undefined)[], attempt: Attempt) {
  let firstRefusal: unknown;
  for (const token of tokens) {
    try {
      if (token !== undefined) return { token, grant: checkJwt(token, attempt) };
    } catch (error) {
      firstRefusal ??= error;
    }
  }
  if (firstRefusal) throw firstRefusal;
  return undefined;
}

// A redirect's target is stored under the redirect's URL, so it may be shared no more widely than the redirect.
import { Directives } from '../../http/directives.ts';
import { type Fields, namesIn } from '../../http/fields.ts';
import { declareLifetime, forbidsSharing } from '../../http/freshness.ts';
import type { OriginRequest } from '../../upstream/origin-hooks.ts';
import type { UpstreamResponse } from '../../upstream/response.ts';

export interface Redirect {
  asked: OriginRequest;
  response: UpstreamResponse;
}

export function inheritLimits(target: UpstreamResponse, redirect: Redirect): void {
  const { headers, cookies } = redirect.response;
  target.cookies.unshift(...cookies);
  if (headers.vary)
    target.headers.vary = [...new Set(namesIn(`${target.headers.vary ?? ''},${headers.vary}`))].join(', ');
  const limited = limitedFields(target.headers, redirect);
  if (!limited) return;
  for (const name of Object.keys(target.headers)) if (!(name in limited)) delete target.headers[name];
  Object.assign(target.headers, limited);
}

function limitedFields(target: Fields, redirect: Redirect): Fields | undefined {
  if (isPersonal(redirect)) return { ...declareLifetime(target, 0), 'cache-control': 'private, no-store' };
  const limit = maxAgeOf(redirect.response.headers);
  if (limit === undefined || forbidsSharing(target)) return undefined;
  // A lifetime given to a target that states none could share what the edge would not have shared.
  return limit < (maxAgeOf(target) ?? 1) ? declareLifetime(target, limit) : undefined;
}

/** A redirect that was asked for with credentials may be their reward, unless it says that it is for everyone. */
function isPersonal({ asked, response: { headers } }: Redirect): boolean {
  if (forbidsSharing(headers)) return true;
  const directives = new Directives(headers);
  if (directives.has('public') || directives.has('s-maxage')) return false;
  return (
    asked.headers.authorization !== undefined || (asked.headers.cookie !== undefined && !maxAgeOf(headers))
  );
}

function maxAgeOf(headers: Fields): number | undefined {
  const directives = new Directives(headers);
  return directives.has('no-cache') ? 0 : (directives.duration('s-maxage') ?? directives.duration('max-age'));
}

/** The resolver's redirects name the service's host after this, when the edge's own address would not. */
export const HOST_PREFIX = '/_colorcdn/host/';
/** After the prefix, an IPv6 address has no brackets. */
const BARE_IPV6 = /^[\da-f]*:[\da-f]*:[\da-f:.]*(?=[/?]|$)/i;
const COLOR_TAG = /^tag=[01]+$/;

export interface Target {
  host: string;
  /** The path and query, byte for byte, less the parameters below. */
  target: string;
  hint?: string;
  cmcd?: string;
}

/** Undefined for what is neither a path nor an HTTP URL. */
export function parseTarget(url: string, hostField = ''): Target | undefined {
  if (url.startsWith(HOST_PREFIX))
    return withHostInFront(url.slice(HOST_PREFIX.length).replace(BARE_IPV6, '[$&]'));
  if (url.startsWith('/')) return withoutOwnParameters(hostField, url);
  // A target in absolute form outranks Host (RFC 9112, 3.2.2).
  const scheme = /^https?:\/\//i.exec(url);
  return scheme ? withHostInFront(url.slice(scheme[0].length)) : undefined;
}

/** The host that a target names by itself, if it does. */
export function hostInTarget(url: string): string | undefined {
  return url.startsWith('/') && !url.startsWith(HOST_PREFIX) ? undefined : parseTarget(url)?.host;
}

export function pathOf(target: string): string {
  const query = target.indexOf('?');
  return query < 0 ? target : target.slice(0, query);
}

function withHostInFront(text: string): Target {
  const [, host = '', rest = ''] = /^([^/?]*)\/?(.*)$/s.exec(text) ?? [];
  return withoutOwnParameters(host, `/${rest}`);
}

/** What is left out of the cache key is kept from the origin too, or it could change a shared response. */
function withoutOwnParameters(host: string, target: string): Target {
  const query = target.indexOf('?');
  const parsed: Target = { host, target };
  if (query < 0) return parsed;
  const parameters = target.slice(query + 1).split('&');
  const kept = parameters.filter((parameter) => {
    if (parameter.startsWith('CMCD=')) parsed.cmcd = parameter.slice('CMCD='.length);
    else if (COLOR_TAG.test(parameter)) parsed.hint = parameter.slice('tag='.length);
    else return true;
    return false;
  });
  parsed.target = target.slice(0, query) + (kept.length > 0 ? `?${kept.join('&')}` : '');
  return parsed;
}

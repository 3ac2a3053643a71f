// Any page may read a response, without credentials. The edge speaks for the origin here, so that the answer
// doesn't depend on which viewer filled the cache.
import type { IncomingHttpHeaders } from 'node:http';

const PREFLIGHT_MAX_AGE_S = 7200;

export const CORS_FIELDS = [
  'access-control-allow-origin',
  '*',
  'access-control-expose-headers',
  '*',
] as const;

export const isCorsField = (name: string): boolean => name.startsWith('access-control-');

export function isPreflight(method: string, headers: IncomingHttpHeaders): boolean {
  return method === 'OPTIONS' && headers['access-control-request-method'] !== undefined;
}

export function preflightFields(headers: IncomingHttpHeaders): string[] {
  return [
    ['access-control-allow-methods', 'GET, HEAD, OPTIONS'],
    ['access-control-allow-headers', headers['access-control-request-headers'] ?? '*'],
    ['access-control-max-age', String(PREFLIGHT_MAX_AGE_S)],
    ['vary', 'Access-Control-Request-Headers'],
  ].flat();
}

// Which pages may read a response. By default any page may, without credentials, so that one copy serves them all.
// An origin that allows credentials decides for itself, and its answers are kept apart by the page that asked.
import type { IncomingHttpHeaders } from 'node:http';
import { ERROR_FIELD, REQUEST_ID_FIELD } from '@colorcdn/runtime';
import { addVary, dropFields, type Fields, fieldIn, namesIn } from './fields.ts';

export const ALLOW_ORIGIN = 'access-control-allow-origin';
export const ALLOW_CREDENTIALS = 'access-control-allow-credentials';
export const EXPOSE_HEADERS = 'access-control-expose-headers';
export const CORS_FIELD = /^access-control-/;
export const DEFAULT_METHODS = ['GET', 'HEAD', 'POST', 'OPTIONS'];

const PREFLIGHT_MAX_AGE_S = 7200;

/** Whether the origin has decided on the page that asked. Without Allow-Origin, it has refused it. */
export const isDecided = (headers: Fields): boolean =>
  headers[ALLOW_CREDENTIALS] === 'true' && headers[ALLOW_ORIGIN] !== '*';

/** Whether another page might get other CORS fields. Many origins that decide omit `Vary: Origin`. */
export const dependsOnPage = (headers: Fields): boolean =>
  isDecided(headers) || (headers[ALLOW_ORIGIN] === undefined && namesIn(headers.vary).includes('origin'));

/** Leaves the origin's decision in a viewer's `fields`, or else puts the default in its place. */
export function settleCors(fields: string[]): void {
  if (fields.includes(ALLOW_CREDENTIALS) && keepDecision(fields)) return;
  if (fields.some((text) => text.startsWith('access-control-')))
    dropFields(fields, /^access-control-(?:allow-(?:origin|credentials)|expose-headers)$/);
  fields.push(ALLOW_ORIGIN, '*', EXPOSE_HEADERS, '*');
}

function keepDecision(fields: string[]): boolean {
  const allowed = fieldIn(fields, ALLOW_ORIGIN);
  if (fieldIn(fields, ALLOW_CREDENTIALS) !== 'true' || allowed === '*') return false;
  if (allowed === undefined) dropFields(fields, CORS_FIELD);
  else fields.push(EXPOSE_HEADERS, `${REQUEST_ID_FIELD}, ${ERROR_FIELD}`);
  varyByPage(fields);
  return true;
}

export const varyByPage = (fields: string[]): void => addVary(fields, 'Origin');

export function isPreflight(method: string, headers: IncomingHttpHeaders): boolean {
  return method === 'OPTIONS' && headers['access-control-request-method'] !== undefined;
}

/** Allows `methods`, and whichever request fields are asked for. */
export function preflightFields(
  headers: IncomingHttpHeaders,
  methods: readonly string[] = DEFAULT_METHODS,
  maxAgeSeconds = PREFLIGHT_MAX_AGE_S,
): string[] {
  return [
    ['access-control-allow-methods', methods.join(', ')],
    ['access-control-allow-headers', headers['access-control-request-headers'] ?? '*'],
    ['access-control-max-age', String(maxAgeSeconds)],
    ['vary', 'Access-Control-Request-Headers'],
  ].flat();
}

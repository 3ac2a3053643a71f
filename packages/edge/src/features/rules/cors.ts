// `cors`: the edge decides which pages may read, in the origin's place.
import type { Rule } from '@colorcdn/core';
import { type CacheRequest, withHeaders } from '../../http/cache-request.ts';
import {
  ALLOW_CREDENTIALS,
  ALLOW_ORIGIN,
  CORS_FIELD,
  DEFAULT_METHODS,
  EXPOSE_HEADERS,
  preflightFields,
  varyByPage,
} from '../../http/cors.ts';
import { dropFields } from '../../http/fields.ts';
import type { Audience, Hooks } from '../../request/hooks.ts';

const SUBDOMAINS = /^[\w-]+(?:\.[\w-]+)*$/;

export function cors(rules: readonly Rule[]): Hooks | undefined {
  if (!rules.some((rule) => rule.cors)) return undefined;
  return { preflight: ({ request }) => preflightByRule(request), cacheKey: withoutPage, editFields: decide };
}

function preflightByRule({ settings, headers }: CacheRequest): string[] | undefined {
  return settings.cors && preflightFields(headers, settings.methods ?? DEFAULT_METHODS);
}

/** The origin's own decision isn't needed, so one copy serves every page. */
function withoutPage(request: CacheRequest): CacheRequest {
  if (!request.settings.cors || request.headers.origin === undefined) return request;
  const headers = { ...request.headers };
  headers.origin = undefined;
  return withHeaders(request, headers);
}

function decide({ settings, page: asking, isPreflight }: Audience, fields: string[]): void {
  if (!settings.cors) return;
  const { origins, credentials } = settings.cors;
  const isForAll = origins.includes('*');
  const page = isForAll ? '*' : asking;
  const isAllowed = page !== undefined && origins.some((pattern) => matchesPage(pattern, page));
  const isGrantedPreflight = isAllowed && isPreflight;
  dropFields(fields, isGrantedPreflight ? /^access-control-(?:allow-origin|expose-headers)$/ : CORS_FIELD);
  if (!isForAll) varyByPage(fields);
  if (!isAllowed) return;
  fields.push(EXPOSE_HEADERS, credentials ? exposedNames(fields) : '*', ALLOW_ORIGIN, page);
  if (credentials) fields.push(ALLOW_CREDENTIALS, 'true');
}

function matchesPage(pattern: string, page: string): boolean {
  if (pattern === page) return true;
  const [scheme = '', domain] = pattern.split('*');
  if (!domain || !page.startsWith(scheme) || !page.endsWith(domain)) return false;
  return SUBDOMAINS.test(page.slice(scheme.length, -domain.length));
}

/** With credentials, a browser takes "*" for the name of a field. */
function exposedNames(fields: string[]): string {
  const names = fields.filter((name, at) => at % 2 === 0 && name !== 'set-cookie');
  return [...new Set(['date', ...names])].join(', ');
}

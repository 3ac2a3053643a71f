import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { CodedError, type RefusalCode } from '@colorcdn/core';

const METHODS = 'GET, HEAD, OPTIONS';
const PREFLIGHT_MAX_AGE_S = 7200;

export interface Reply {
  status: number;
  headers?: OutgoingHttpHeaders;
  text?: string;
  error?: CodedError;
}

/** The reply to any method but GET and HEAD. */
export function answerOtherMethod(request: IncomingMessage): Reply | undefined {
  if (request.method === 'OPTIONS') return preflight(request);
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    return refusal('method-not-allowed', `the methods are ${METHODS}`, { allow: METHODS });
  }
  return undefined;
}

/** A browser won't follow a redirect of its preflight, so the resolver answers that itself. */
export function preflight({ headers }: IncomingMessage, methods = METHODS): Reply {
  return {
    status: 204,
    headers: {
      allow: methods,
      'access-control-allow-methods': methods,
      'access-control-allow-headers': headers['access-control-request-headers'] ?? '*',
      'access-control-max-age': String(PREFLIGHT_MAX_AGE_S),
    },
  };
}

export function refusal(code: RefusalCode, message: string, headers?: OutgoingHttpHeaders): Reply {
  const error = new CodedError(code, message);
  return { status: error.status, headers: error.status === 503 ? { 'retry-after': '1' } : headers, error };
}

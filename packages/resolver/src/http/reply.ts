import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';

const METHODS = 'GET, HEAD, OPTIONS';
const PREFLIGHT_MAX_AGE_S = 7200;

export interface Reply {
  status: number;
  headers?: OutgoingHttpHeaders;
  text?: string;
}

/** The reply to any method but GET and HEAD. */
export function answerOtherMethod(request: IncomingMessage): Reply | undefined {
  if (request.method === 'OPTIONS') return preflight(request);
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    return { status: 405, headers: { allow: METHODS }, text: `the methods are ${METHODS}` };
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

export function unavailable(text: string): Reply {
  return { status: 503, headers: { 'retry-after': '1' }, text };
}

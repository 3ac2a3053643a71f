import { matchesSecret } from '@colorcdn/runtime';
import type { Request, RequestHandler } from 'express';
import { Problem } from '../problem.ts';
import type { ApiRoute } from './route.ts';

export interface Tokens {
  admin: string;
  cluster: string;
  read?: string;
}

/** Such a route is closed to the read-only token, and each call of it is audited. */
export const isPrivileged = ({ access, method, revealsSecrets }: ApiRoute): boolean =>
  access === 'admin' && (method !== 'get' || revealsSecrets === true);

const bearerOf = (request: Request) => /^bearer +(.+)$/i.exec(request.get('authorization') ?? '')?.[1];

export function carries(request: Request, token: string | undefined): boolean {
  const given = bearerOf(request);
  return given !== undefined && token !== undefined && matchesSecret(given, token);
}

export function checkToken(route: ApiRoute, tokens: Tokens): RequestHandler {
  const { access } = route;
  return (request, response, next) => {
    if (access === 'anyone' || carries(request, tokens[access])) return next();
    const wanted = `this route takes COLORCDN_${access.toUpperCase()}_TOKEN`;
    if (access === 'admin' && carries(request, tokens.read)) {
      if (!isPrivileged(route)) return next();
      response.set('www-authenticate', 'Bearer realm="admin", error="insufficient_scope"');
      throw new Problem(403, `Authorization: the token is read-only; ${wanted}`);
    }
    response.set('www-authenticate', `Bearer realm="${access}"`);
    const fault = bearerOf(request) ? 'the token is wrong' : 'there is no bearer token';
    throw new Problem(401, `Authorization: ${fault}; ${wanted}`);
  };
}

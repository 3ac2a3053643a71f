import { matchesSecret } from '@colorcdn/runtime';
import type { Request, RequestHandler, Response } from 'express';
import { Problem } from '../problem.ts';
import type { LimitedToken, LimitedTokens } from '../tokens/limited-tokens.ts';
import { CallerScope } from '../tokens/scope.ts';
import type { ApiRoute } from './route.ts';

/** Two of a kind are accepted while it is being changed. */
export interface Tokens {
  admin: string[];
  cluster: string[];
  read: string[];
}

/** Such a route is closed to the read-only token, and each call of it is audited. */
export const isPrivileged = ({ access, method, revealsSecrets }: ApiRoute): boolean =>
  access === 'admin' && (method !== 'get' || revealsSecrets === true);

export const bearerIn = (authorization = ''): string | undefined =>
  /^bearer +(.+)$/i.exec(authorization)?.[1];

const bearerOf = (request: Request) => bearerIn(request.get('authorization'));

export function carries(request: Request, tokens: string[]): boolean {
  const given = bearerOf(request);
  return given !== undefined && tokens.some((token) => matchesSecret(given, token));
}

/** The limited token that the request carried, even if it was refused. */
export const limitedTokenOf = (response: Response): LimitedToken | undefined => response.locals.limitedToken;

export const scopeOf = (response: Response): CallerScope => response.locals.scope;

export function checkToken(route: ApiRoute, tokens: Tokens, limitedTokens: LimitedTokens): RequestHandler {
  const { access, openTo = [] } = route;
  const wanted = `this route takes COLORCDN_${access.toUpperCase()}_TOKEN`;

  function refusal(response: Response, status: 401 | 403, fault: string): Problem {
    const error = status === 403 ? ', error="insufficient_scope"' : '';
    response.set('www-authenticate', `Bearer realm="${access}"${error}`);
    return new Problem(status, `Authorization: ${fault}`);
  }

  async function admit(request: Request, response: Response): Promise<CallerScope> {
    if (access === 'anyone' || carries(request, tokens[access])) return CallerScope.EVERYTHING;
    if (access === 'admin' && carries(request, tokens.read)) {
      if (isPrivileged(route)) throw refusal(response, 403, `the token is read-only; ${wanted}`);
      return CallerScope.EVERYTHING;
    }
    const token = access === 'admin' ? await limitedTokens.find(bearerOf(request)) : undefined;
    if (!token) {
      const fault = bearerOf(request) ? 'the token is wrong' : 'there is no bearer token';
      throw refusal(response, 401, `${fault}; ${wanted}`);
    }
    response.locals.limitedToken = token;
    if (token.revokedAt !== undefined) throw refusal(response, 401, 'the token has been revoked');
    if (openTo.length === 0) throw refusal(response, 403, `the token is limited to its services; ${wanted}`);
    if (!openTo.some((permission) => token.can.includes(permission))) {
      throw refusal(
        response,
        403,
        `the token can ${token.can.join(' and ')}, but not ${openTo.join(' or ')}`,
      );
    }
    return limitedTokens.scopeOf(token);
  }

  return async (request, response, next) => {
    response.locals.scope = await admit(request, response);
    next();
  };
}

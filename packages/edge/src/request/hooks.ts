// The points at which a feature can act on a service's requests.

import type { Service } from '@colorcdn/core';
import type { Fill } from '../fill/fill.ts';
import type { FillHooks } from '../fill/fills.ts';
import type { CacheRequest } from '../http/cache-request.ts';
import type { Span } from '../http/ranges.ts';
import type { OriginHooks } from '../upstream/origin-hooks.ts';
import type { RequestContext } from './context.ts';
import type { Lookup } from './look-up.ts';

export type Serve = (context: RequestContext) => Promise<void>;

/** A fill that a request waits for, and the stored object that would not do. */
export interface PendingFill {
  found: Lookup;
  fill: Fill;
  /** The request started the fill, and so must close a response that can't be shared. */
  isOwn: boolean;
}

/** All that `editFields` may go by. */
export interface Audience extends Pick<CacheRequest, 'service' | 'settings'> {
  /** The request's Origin field. */
  page: string | undefined;
  isPreflight: boolean;
}

/** In the order of a request's life. */
export interface Hooks extends FillHooks, OriginHooks {
  /** A viewer's request has been admitted. Throw an HttpError to refuse it. A peer's request never comes here. */
  onRequest?(context: RequestContext): Promise<void> | void;
  /** The fields that answer a CORS preflight without asking the origin. The first feature that returns some decides. */
  preflight?(context: RequestContext): string[] | undefined;
  /** The request to look up in place of this one. Fetches without a viewer pass here too. */
  cacheKey?(request: CacheRequest): CacheRequest;
  /** Answers a GET or HEAD, or leaves that to `next`. It runs at the worker that owns the object. */
  serve?(context: RequestContext, next: Serve): Promise<void>;
  /** The same for a read without a viewer. */
  read?<Result>(request: CacheRequest, next: () => Promise<Result>): Promise<Result>;
  /** May answer from the stored object in place of the fill, and then resolves with true. */
  whileFilling?(context: RequestContext, pending: PendingFill): Promise<boolean>;
  /** Edits the fields of any response to a viewer, in place. An object's hits with one audience share the result. */
  editFields?(audience: Audience, fields: string[]): void;
  /** The same for each response by itself, which makes a hit slower. A body is edited by `Reply.addFilter`. */
  onResponse?(context: RequestContext, status: number, fields: string[]): void;
  /** An answer from an object has ended, and these of its bytes went out. */
  onSent?(context: RequestContext, spans: readonly Span[]): void;
  /** An unsafe request has changed the URL at the origin. */
  onInvalidate?(request: CacheRequest): void;
}

export type HooksOf = (service: Service) => Hooks;

type Combiners = {
  [Name in keyof Hooks]-?: (first: Required<Hooks>[Name], second: Required<Hooks>[Name]) => Hooks[Name];
};

const inTurn =
  <Args extends unknown[]>(first: (...args: Args) => void, second: (...args: Args) => void) =>
  (...args: Args) => {
    first(...args);
    second(...args);
  };

const COMBINERS: Combiners = {
  onRequest: (first, second) => (context) => {
    const pending = first(context);
    return pending ? pending.then(() => second(context)) : second(context);
  },
  preflight: (first, second) => (context) => first(context) ?? second(context),
  cacheKey: (first, second) => (request) => second(first(request)),
  serve: (first, second) => (context, next) => first(context, (inner) => second(inner, next)),
  read: (first, second) => (request, next) => first(request, () => second(request, next)),
  planFill: (first, second) => (request) => first(request) ?? second(request),
  whileFilling: (first, second) => async (context, pending) =>
    (await first(context, pending)) || second(context, pending),
  askOrigin: (first, second) => (outgoing, request, next) =>
    first(outgoing, request, (inner) => second(inner, request, next)),
  triesNextOrigin: (first, second) => (response, request) =>
    first(response, request) || second(response, request),
  onOriginResponse: (first, second) => async (response, request, sent) => {
    await first(response, request, sent);
    await second(response, request, sent);
  },
  onFilled: inTurn,
  editFields: inTurn,
  onResponse: inTurn,
  onSent: inTurn,
  onInvalidate: inTurn,
};

/** Makes one function of each hook. One that no feature has stays absent, and so costs a request nothing. */
export function combineHooks(all: Hooks[]): Hooks {
  const combined = Object.entries(COMBINERS).map(([name, combine]) => {
    const given = all.flatMap((hooks) => hooks[name as keyof Hooks] ?? []);
    return [name, given.length > 0 ? given.reduce(combine as <Hook>(a: Hook, b: Hook) => Hook) : undefined];
  });
  return Object.fromEntries(combined);
}

// A service's rules. Core has matched them by the time that a request has its key, and left the result in its `settings`.
import type { Rule } from '@colorcdn/core';
import { combineHooks, type Hooks } from '../../request/hooks.ts';
import type { Feature, FeatureHost } from '../feature.ts';
import { cors } from './cors.ts';
import { nextOrigin } from './next-origin.ts';
import { RateLimiter } from './rate-limiter.ts';
import { redirects } from './redirects.ts';
import { responseHeaders } from './response-headers.ts';
import { restrictions } from './restrictions.ts';
import { rewrite } from './rewrite.ts';

/** Each looks after some keys of a rule, and returns nothing for a service whose rules have none of them. */
const PARTS: ((rules: readonly Rule[]) => Hooks | undefined)[] = [
  rewrite,
  redirects,
  nextOrigin,
  responseHeaders,
  cors,
];

export function start({ workers }: FeatureHost): Feature {
  const limiter = new RateLimiter(workers);
  return {
    hooksFor({ id, rules }) {
      const parts = rules && [restrictions(id, rules, limiter), ...PARTS.map((part) => part(rules))];
      return parts && combineHooks(parts.filter((hooks) => hooks !== undefined));
    },
  };
}

// `allow`, `deny`, `methods` and `rateLimit`: who may ask, how, and how often.
import { hash } from 'node:crypto';
import { compileAddressList, durationMs, type Rule, type RuleSettings } from '@colorcdn/core';
import { clientOf } from '../../concurrency/fair-pool.ts';
import { isPreflight } from '../../http/cors.ts';
import { HttpError } from '../../http/errors.ts';
import type { RequestContext } from '../../request/context.ts';
import type { Hooks } from '../../request/hooks.ts';
import type { RateLimiter } from './rate-limiter.ts';
import { readingsUnder } from './readings.ts';

export function restrictions(service: string, all: readonly Rule[], limiter: RateLimiter): Hooks | undefined {
  const rules = all.filter(({ allow, deny, methods, rateLimit }) => allow ?? deny ?? methods ?? rateLimit);
  if (rules.length === 0) return undefined;
  const readingsOf = readingsUnder(rules);
  const checkAddress = addressCheckFor(rules);
  const checkRate = rateCheckFor(service, rules, limiter);
  return {
    onRequest(context) {
      if (context.clientRequest.isForwarded) return;
      const readings = readingsOf(context.request);
      for (const settings of readings) {
        if (settings === readings[0] || !hasSameLists(settings, readings[0])) checkAddress(context, settings);
      }
      for (const settings of readings) checkMethod(context, settings);
      return checkRate(context, readings.find(({ rateLimit }) => rateLimit) ?? {});
    },
  };
}

const hasSameLists = (one: RuleSettings, other: RuleSettings = {}): boolean =>
  one.allow === other.allow && one.deny === other.deny;

function addressCheckFor(rules: readonly Rule[]) {
  const lists = rules.flatMap(({ allow, deny }) => [allow, deny]).filter((list) => list !== undefined);
  const tests = new Map(lists.map((list) => [list, compileAddressList(list)]));
  return ({ clientRequest: { client } }: RequestContext, { allow, deny }: RuleSettings): void => {
    if (!allow && !deny) return;
    if (!client || (allow && !tests.get(allow)?.(client)) || (deny && tests.get(deny)?.(client)))
      throw new HttpError('address-denied', 'this address is not allowed');
  };
}

function checkMethod({ method, request }: RequestContext, { methods }: RuleSettings): void {
  if (!methods || methods.includes(method) || isPreflight(method, request.headers)) return;
  throw new HttpError('method-not-allowed', 'this method is not allowed', {
    fields: ['allow', methods.join(', ')],
  });
}

function rateCheckFor(service: string, rules: readonly Rule[], limiter: RateLimiter) {
  // A count goes by what its rule says, and not by its place, so that it outlasts a change to any other.
  const limits = new Map(
    rules.map(({ match, rateLimit }) => [
      rateLimit,
      rateLimit && {
        name: digest([service, match, rateLimit]),
        requests: rateLimit.requests,
        perMs: durationMs(rateLimit.per),
      },
    ]),
  );
  return ({ request }: RequestContext, { rateLimit }: RuleSettings): Promise<void> | void => {
    const limit = limits.get(rateLimit);
    if (!limit) return;
    const wait = limiter.take(limit.name + clientOf(request.client), limit.requests, limit.perMs);
    return typeof wait === 'number' ? refuseFor(wait) : wait.then(refuseFor);
  };
}

const digest = (value: unknown): string => hash('sha1', JSON.stringify(value), 'base64url').slice(0, 12);

function refuseFor(waitMs: number): void {
  if (waitMs === 0) return;
  const fields = ['retry-after', String(Math.ceil(waitMs / 1000))];
  throw new HttpError('rate-limited', 'this client has sent too many requests', { fields });
}

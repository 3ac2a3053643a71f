// A service's rules. Core has matched them by the time that a request has its key, and left the result in its `settings`.
import type { Rule } from '@colorcdn/core';
import { combineHooks, type Hooks } from '../../request/hooks.ts';
import type { Feature } from '../feature.ts';

/** Each looks after some keys of a rule, and returns nothing for a service whose rules have none of them. */
const PARTS: ((rules: readonly Rule[]) => Hooks | undefined)[] = [];

export function start(): Feature {
  return { hooksFor: ({ rules }) => rules && combineHooks(PARTS.flatMap((part) => part(rules) ?? [])) };
}

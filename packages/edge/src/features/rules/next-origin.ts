// `nextOriginOn`: further statuses after which the next origin is asked.
import type { Rule } from '@colorcdn/core';
import type { Hooks } from '../../request/hooks.ts';

export function nextOrigin(rules: readonly Rule[]): Hooks | undefined {
  if (!rules.some(({ nextOriginOn }) => nextOriginOn)) return undefined;
  return { triesNextOrigin: ({ status }, { settings }) => settings.nextOriginOn?.includes(status) ?? false };
}

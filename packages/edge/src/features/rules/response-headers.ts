// `responseHeaders`: fields that are set or removed toward the viewer.
import type { Rule } from '@colorcdn/core';
import type { Hooks } from '../../request/hooks.ts';

/** What tells a cache downstream whether it may keep a response. */
const CACHING_FIELD = /^(?:(?:.+-)?cache-control|expires|x-accel-expires|(?:edge|surrogate)-control)$/;

export function responseHeaders(rules: readonly Rule[]): Hooks | undefined {
  if (!rules.some((rule) => rule.responseHeaders)) return undefined;
  return {
    editFields({ service, settings }, fields) {
      const { set = {}, remove = [] } = settings.responseHeaders ?? {};
      for (const [given, value] of [...remove.map((name) => [name] as const), ...Object.entries(set)]) {
        const name = given.toLowerCase();
        // The answer to a signed URL stays private, and ends with its token.
        if (service.signing && CACHING_FIELD.test(name) && value !== 'no-store') continue;
        for (let at = fields.length - 2; at >= 0; at -= 2) if (fields[at] === name) fields.splice(at, 2);
        if (value !== undefined) fields.push(name, value);
      }
    },
  };
}

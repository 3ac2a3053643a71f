import { isDeepStrictEqual } from 'node:util';
import { type Config, changedSecrets, withoutSecrets } from '@colorcdn/core';
import { z } from 'zod';

export const changeSchema = z.object({
  path: z.string().meta({ description: 'Such as sites[tokyo].networks or links[osaka/tokyo].cost' }),
  change: z.enum(['added', 'removed', 'changed', 'reordered']),
  before: z.unknown().optional(),
  after: z.unknown().optional(),
});

type Change = z.output<typeof changeSchema>;

/** Of a secret it tells only that it has changed. */
export function diffConfigs(before: Config | undefined, after: Config): Change[] {
  if (!before) return diff({}, withoutSecrets(after), '');
  const secrets = changedSecrets(before, after).map((path): Change => ({ path, change: 'changed' }));
  return [...diff(withoutSecrets(before), withoutSecrets(after), ''), ...secrets];
}

function diff(before: unknown, after: unknown, path: string): Change[] {
  if (isDeepStrictEqual(before, after)) return [];
  if (before === undefined) return [{ path, change: 'added', after }];
  if (after === undefined) return [{ path, change: 'removed', before }];
  const [old, now] = [membersOf(before, path), membersOf(after, path)];
  if (!old || !now) return [{ path, change: 'changed', before, after }];
  const places = [...new Set([...old.keys(), ...now.keys()])];
  const changes = places.flatMap((place) => diff(old.get(place), now.get(place), place));
  const sameOrder = isDeepStrictEqual(
    [...old.keys()].filter((place) => now.has(place)),
    [...now.keys()].filter((place) => old.has(place)),
  );
  return sameOrder || !Array.isArray(before) ? changes : [...changes, { path, change: 'reordered' }];
}

/** An object's values, or the items of a list in which each has a name of its own, by their places. */
function membersOf(value: unknown, path: string): Map<string, unknown> | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (!Array.isArray(value)) {
    return new Map(Object.entries(value).map(([key, member]) => [path ? `${path}.${key}` : key, member]));
  }
  const members = new Map<string, unknown>();
  for (const item of value) {
    const name = item.id ?? item.between?.join('/');
    if (name !== undefined) members.set(`${path}[${name}]`, item);
  }
  return members.size === value.length ? members : undefined;
}

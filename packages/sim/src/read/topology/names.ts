import { idSchema } from '@colorcdn/core';

/** Leaves room for a number within the 63 characters of an id. */
const MAX_STEM = 56;
const MAX_LISTED = 50;

/** For a message. */
export function listed(names: readonly string[], most = MAX_LISTED): string {
  return names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}

/** A valid, unique config id for each name. A name that is one already stays as it is. */
export function configIds(names: string[]): Map<string, string> {
  const valid = new Set(names.filter((name) => idSchema.safeParse(name).success));
  const taken = new Set(valid);
  const freeId = (stem: string) => {
    let id = stem;
    for (let number = 2; taken.has(id); number++) id = `${stem}-${number}`;
    taken.add(id);
    return id;
  };
  return new Map(names.map((name) => [name, valid.has(name) ? name : freeId(stemOf(name))]));
}

function stemOf(name: string): string {
  const unaccented = name.normalize('NFKD').replace(/\p{M}/gu, '');
  const words = unaccented.toLowerCase().match(/[a-z0-9]+/g) ?? ['site'];
  return words.join('-').slice(0, MAX_STEM);
}

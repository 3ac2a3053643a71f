// A document as a person typed it, put into the spelling that its schema wants.
import { z } from 'zod';
import { InputError, quote } from './errors.ts';

export type KeyPath = readonly PropertyKey[];

const SWITCHES = new Map(
  Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }),
);

/** A name without its letter case, spaces and punctuation. */
export const plainName = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}\p{NChar}]/gu, '');

/** A name without its letter case and its way of composing accents. */
export const folded = (name: string): string => name.normalize().toLowerCase();

/** Finds a name among `names`, in other letter case too where that fits only one. */
export function spellingIn(names: string[]): (name: string) => string | undefined {
  const exact = new Set(names);
  const loose = new Map<string, string | undefined>();
  for (const name of exact) loose.set(folded(name), loose.has(folded(name)) ? undefined : name);
  return (name) => (exact.has(name) ? name : loose.get(folded(name)));
}

/**
 * Mends the letter case of keys and of fixed words, numbers in quotes or with a decimal comma, and yes or no.
 * What it can't mend is left for the schema to refuse, except that a number in doubt is an InputError.
 */
export function respell(
  schema: z.core.$ZodType,
  typed: unknown,
  placeOf: (path: KeyPath) => string,
): unknown {
  function mend(wanted: z.core.$ZodType, value: unknown, path: KeyPath): unknown {
    if (
      wanted instanceof z.ZodOptional ||
      wanted instanceof z.ZodDefault ||
      wanted instanceof z.ZodPrefault
    ) {
      return mend(wanted.unwrap(), value, path);
    }
    if (wanted instanceof z.ZodUnion) {
      const tries = wanted.options.map((option) => mend(option, value, path));
      // Where none fits, a choice that took the value up shows what else is wrong with it.
      return (
        tries.find((each) => wanted.safeParse(each).success) ?? tries.find((each) => each !== value) ?? value
      );
    }
    if (Array.isArray(value)) {
      if (!(wanted instanceof z.ZodArray)) return value;
      return value.map((item, at) => mend(wanted.element, item, [...path, at]));
    }
    if (typeof value === 'string') return mendText(wanted, value, () => placeOf(path));
    return wanted instanceof z.ZodObject && value instanceof Object ? mendKeys(wanted, value, path) : value;
  }

  function mendKeys({ shape }: z.ZodObject, object: object, path: KeyPath): object {
    const free = Object.keys(shape).filter((key) => !Object.hasOwn(object, key));
    const entries = Object.entries(object).map(([written, value]) => {
      // YAML reads `{ cost: 1,5 }` as a cost of 1 and the key "5".
      if (value === null && /^\d+$/.test(written)) {
        throw new InputError(`${placeOf(path)}: a comma inside { } ends a number; write a decimal point`);
      }
      const at = free.findIndex((each) => each.toLowerCase() === written.toLowerCase());
      const [key = written] = at < 0 ? [] : free.splice(at, 1);
      return [key, Object.hasOwn(shape, key) ? mend(shape[key], value, [...path, key]) : value];
    });
    return Object.fromEntries(entries);
  }

  return mend(schema, typed, []);
}

function mendText(wanted: z.core.$ZodType, text: string, place: () => string): unknown {
  const lower = text.trim().toLowerCase();
  if (wanted instanceof z.ZodBoolean) return SWITCHES.get(lower) ?? text;
  if (wanted instanceof z.ZodEnum || wanted instanceof z.ZodLiteral) {
    const words = wanted instanceof z.ZodEnum ? wanted.options : [...wanted.values];
    return words.find((word) => String(word).toLowerCase() === lower) ?? text;
  }
  if (!(wanted instanceof z.ZodNumber) || !/^-?\d+(?:[.,]\d+)?$/.test(lower)) return text;
  const number = Number(lower.replace(',', '.'));
  if (!/^-?[1-9]\d{0,2},\d{3}$/.test(lower)) return number;
  const doubt = `${quote(text)} could be ${lower.replace(',', '')} or ${number}`;
  throw new InputError(`${place()}: ${doubt}; write it with a decimal point and no grouping`);
}

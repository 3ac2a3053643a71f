// How a schema says where its secrets are. All that hides, keeps or compares them is in secrets.ts.
import { z } from 'zod';

/** What a header's secret value is shown as. Put back, it stands for the stored value. */
export const HIDDEN = '<secret>';

interface SecretMark {
  /** Shown in its place. Without it, the key is left out. */
  placeholder?: string;
  /** The error for one that is neither given nor stored. */
  missing: string;
}

export const secretMarks = z.registry<SecretMark>();

/** On an object with secrets in or below it: a secret is kept only while these keys stay the same. */
export const secretOwners = z.registry<{ keys: string[] }>();

/** A strict object whose error doesn't name the unknown key, since YAML reads `{ secret:abc }` as one key. */
export function objectWithSecret<Shape extends z.ZodRawShape>(shape: Shape) {
  const known = Object.keys(shape);
  const names = new Intl.ListFormat('en').format(known.map((key) => `"${key}"`));
  return z
    .looseObject(shape)
    .refine((object) => Object.keys(object).every((key) => known.includes(key)), `may hold only ${names}`);
}

// Hides, keeps and compares the secrets that the config's schema marks.
import { z } from 'zod';
import { InputError, type Mistake, placeOf } from '../input/errors.ts';
import { type Config, configSchema } from './config.ts';
import { secretMarks, secretOwners } from './secret-marks.ts';

interface Place {
  path: PropertyKey[];
  /** The path with ids for indexes, where items have them. */
  name: string;
  /** What the secret belongs to, wherever in its lists that stands. */
  owner: unknown[];
}

interface Secret extends Place {
  /** Undefined if it is left out or hidden. */
  value: string | undefined;
  placeholder?: string;
  missing: string;
}

/** The config as the admin API shows it, and as resolvers get it. */
export const withoutSecrets = (config: Config): Config =>
  mapSecrets(config, ({ placeholder }) => placeholder);

/** Fills in each secret that is left out from its owner in `old`, or throws an InputError. */
export function withSecrets(config: Config, old: Config | undefined, source = 'config'): Config {
  const findOld = finderIn(old);
  return mapSecrets(config, (secret) => {
    const value = secret.value ?? findOld(secret)?.value;
    if (value !== undefined) return value;
    throw new InputError(`${source}: ${placeOf(secret.path)}: ${secret.missing}`);
  });
}

export function missingSecrets(config: Config): Mistake[] {
  return secretsOf(config)
    .filter(({ value }) => value === undefined)
    .map(({ path, missing }) => ({ path, message: missing }));
}

export const hasSecrets = (config: Config): boolean => secretsOf(config).length > 0;

/** The places, such as `services[vod].signing.keys[k].secret`, at which a secret has another value. */
export function changedSecrets(before: Config, after: Config): string[] {
  const findOld = finderIn(before);
  return secretsOf(after)
    .filter((secret) => (findOld(secret) ?? secret).value !== secret.value)
    .map(({ name }) => name);
}

/** The keys whose values are secrets, or maps of them. */
export function secretKeys(schema: z.core.$ZodType = configSchema): string[] {
  const inner = unwrapped(schema);
  if (inner instanceof z.ZodArray) return secretKeys(inner.element);
  if (inner instanceof z.ZodDiscriminatedUnion) return inner.options.flatMap((option) => secretKeys(option));
  if (!(inner instanceof z.ZodObject)) return [];
  return Object.entries(inner.shape).flatMap(([key, member]) => {
    const value = unwrapped(member);
    return secretMarks.has(value instanceof z.ZodRecord ? value.valueType : value) ? key : secretKeys(value);
  });
}

interface GivenSecret {
  path: PropertyKey[];
  value: unknown;
  /** Changes the document. Undefined leaves the secret out. */
  replace(secret: string | undefined): void;
}

/** What stands in the places of secrets, in a config or a part of one that is yet to be checked and may be anything. */
export function givenSecrets(
  wrapped: z.core.$ZodType,
  document: unknown,
  above: PropertyKey[] = [],
): GivenSecret[] {
  const schema = unwrapped(wrapped);
  if (schema instanceof z.ZodUnion)
    return schema.options.flatMap((option) => givenSecrets(option, document, above));
  if (!(document instanceof Object) || !leadsToSecrets(schema)) return [];
  if (Array.isArray(document)) {
    if (!(schema instanceof z.ZodArray)) return [];
    return document.flatMap((item, at) => givenSecrets(schema.element, item, [...above, at]));
  }
  const object = document as Record<string, unknown>;
  return membersOf(schema, object).flatMap(([key, member]) => {
    const [path, value, mark] = [[...above, key], object[key], secretMarks.get(unwrapped(member))];
    if (!mark) return givenSecrets(member, value, path);
    const replace = (secret: string | undefined) => {
      object[key] = secret ?? mark.placeholder;
    };
    return value === undefined || value === null || value === mark.placeholder
      ? []
      : [{ path, value, replace }];
  });
}

/** Finds a secret's counterpart in another config. Ids decide between origins that are otherwise the same owner. */
function finderIn(config: Config | undefined): (secret: Secret) => Secret | undefined {
  const byOwner = new Map<string, Secret[]>();
  for (const secret of config ? secretsOf(config) : []) {
    const owner = JSON.stringify(secret.owner);
    byOwner.set(owner, [...(byOwner.get(owner) ?? []), secret]);
  }
  return ({ owner, name }) => {
    const found = byOwner.get(JSON.stringify(owner)) ?? [];
    return found.length === 1
      ? found[0]
      : found.find((each) => each.name.toLowerCase() === name.toLowerCase());
  };
}

function secretsOf(config: Config): Secret[] {
  const secrets: Secret[] = [];
  mapSecrets(config, (secret) => void secrets.push(secret));
  return secrets;
}

/** A copy with each secret replaced, or left out where `replace` returns nothing. */
function mapSecrets(config: Config, replace: (secret: Secret) => string | undefined): Config {
  function walk(wrapped: z.core.$ZodType, value: unknown, place: Place): unknown {
    const schema = unwrapped(wrapped);
    const mark = secretMarks.get(schema);
    if (mark) {
      const isGiven = typeof value === 'string' && value !== mark.placeholder;
      return replace({ ...place, ...mark, value: isGiven ? value : undefined });
    }
    if (value === undefined || !leadsToSecrets(schema)) return value;
    if (schema instanceof z.ZodDiscriminatedUnion) return walk(optionFor(schema, value), value, place);
    const { path, name } = place;
    if (schema instanceof z.ZodArray) {
      return (value as { id?: string }[]).map((item, at) =>
        walk(schema.element, item, { ...place, path: [...path, at], name: `${name}[${item.id ?? at}]` }),
      );
    }
    const object = value as Record<string, unknown>;
    const owner = [...place.owner, secretOwners.get(schema)?.keys.map((key) => object[key])];
    const members = membersOf(schema, object).map(([key, member]) => {
      const below = { path: [...path, key], name: name ? `${name}.${key}` : key };
      return [key, walk(member, object[key], { ...below, owner: [...owner, key.toLowerCase()] })];
    });
    return Object.fromEntries(members.filter(([, member]) => member !== undefined));
  }
  return walk(configSchema, config, { path: [], name: '', owner: [] }) as Config;
}

function optionFor({ options, def }: z.ZodDiscriminatedUnion, value: unknown): z.core.$ZodType {
  const kind = (value as Record<string, unknown>)[def.discriminator];
  const fits = ({ shape }: z.ZodObject) => z.safeParse(shape[def.discriminator], kind).success;
  return (options as z.ZodObject[]).find(fits) as z.ZodObject;
}

function membersOf(schema: z.core.$ZodType, object: object): [string, z.core.$ZodType][] {
  if (schema instanceof z.ZodRecord) return Object.keys(object).map((key) => [key, schema.valueType]);
  return schema instanceof z.ZodObject ? Object.entries(schema.shape) : [];
}

const leads = new WeakMap<z.core.$ZodType, boolean>();

/** So that the walk passes over a site's 50,000 networks. */
function leadsToSecrets(schema: z.core.$ZodType): boolean {
  const result =
    leads.get(schema) ??
    (schema instanceof z.ZodRecord ? secretMarks.has(schema.valueType) : secretKeys(schema).length > 0);
  leads.set(schema, result);
  return result;
}

function unwrapped(schema: z.core.$ZodType): z.core.$ZodType {
  const isWrapper =
    schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault;
  return isWrapper ? unwrapped(schema.unwrap()) : schema;
}

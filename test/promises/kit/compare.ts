// Each function lists what today's code lacks of a release's, and lets it have more.

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** An empty list from the release means that it was misread, and would let any check pass. */
export function namesLost(released: string[], today: string[]): string[] {
  if (released.length === 0) throw new Error('nothing was read from the release');
  return [...new Set(released)].filter((name) => !today.includes(name));
}

/** The places in a JSON value that differ today. A list may have gained items at either end. */
export function valuesLost(released: unknown, today: unknown, path = ''): string[] {
  if (!isObject(released) || !isObject(today))
    return released === today ? [] : [`${path}: ${JSON.stringify(released)} is now ${JSON.stringify(today)}`];
  const isList = Array.isArray(released) && Array.isArray(today);
  const start = isList ? today.findIndex((item) => valuesLost(released[0], item).length === 0) : -1;
  const aligned = isList && start > 0 ? today.slice(start) : today;
  return Object.entries(released).flatMap(([key, value]) =>
    valuesLost(value, aligned[key], `${path}/${key}`),
  );
}

/** The paths of all fields in a JSON value, with `*` for any item of a list. */
export function fieldsIn(value: unknown, path = ''): string[] {
  if (!isObject(value)) return [path];
  const pathOf = (key: string) => `${path}/${Array.isArray(value) ? '*' : key}`;
  return [path, ...Object.entries(value).flatMap(([key, item]) => fieldsIn(item, pathOf(key)))];
}

/** The part of JSON Schema that zod writes. */
export interface Schema {
  type?: string | string[];
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  prefixItems?: Schema[];
  additionalProperties?: Schema | boolean;
  anyOf?: Schema[];
  oneOf?: Schema[];
  enum?: unknown[];
  const?: unknown;
  default?: unknown;
}

/** What a client sends may not be held to more rules. What it gets may not lose a field or take another type. */
type Direction = 'sent' | 'received';

const LOWER_LIMITS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems'];
const UPPER_LIMITS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems'];

/** Each form that the schema allows, with one type. */
function formsOf(schema: Schema): Schema[] {
  const union = schema.anyOf ?? schema.oneOf;
  return union?.flatMap(formsOf) ?? [schema.type].flat().map((type) => ({ ...schema, type }));
}

export function schemaBreaks(
  released: Schema,
  today: Schema | undefined,
  way: Direction,
  path = '',
): string[] {
  if (!today) return [`${path} is gone`];
  const breaks = formsOf(released).flatMap((form) => {
    const attempts = formsOf(today)
      .filter(({ type }) => type === form.type)
      .map((other) => formBreaks(form, other, way, path));
    return attempts.sort((a, b) => a.length - b.length)[0] ?? [`${path} is no longer ${form.type}`];
  });
  if (way === 'sent' && valuesLost(released.default, today.default).length > 0 && 'default' in released)
    breaks.push(`${path} has another default`);
  const types = formsOf(released).map(({ type }) => type);
  const gained = way === 'received' ? formsOf(today).filter(({ type }) => !types.includes(type)) : [];
  return [...breaks, ...gained.map(({ type }) => `${path} may now be ${type}`)];
}

function formBreaks(released: Schema, today: Schema, way: Direction, path: string): string[] {
  const [parts, todaysParts] = [partsOf(released), partsOf(today)];
  const [some, all] = way === 'sent' ? [today, released] : [released, today];
  const changed = (some.required ?? []).filter((name) => !all.required?.includes(name));
  return [
    ...Object.keys(parts).flatMap((key) => schemaBreaks(parts[key], todaysParts[key], way, `${path}/${key}`)),
    ...changed.map((name) => `${path}/${name} is now ${way === 'sent' ? 'required' : 'optional'}`),
    ...choicesLost(released, today).map((choice) => `${path} is never ${choice}`),
    ...(way === 'sent' ? tightenedLimits(released, today) : []).map(
      (limit) => `${path} has a tighter ${limit}`,
    ),
  ];
}

function partsOf({ properties, prefixItems, items, additionalProperties }: Schema): Record<string, Schema> {
  const others = items ?? additionalProperties;
  return { ...properties, ...prefixItems, ...(isObject(others) && { '*': others }) };
}

function choicesLost(released: Schema, today: Schema): unknown[] {
  const [before, now] = [released, today].map((each) => ('const' in each ? [each.const] : each.enum));
  return now ? (before ?? ['anything else']).filter((choice) => !now.includes(choice)) : [];
}

const tightenedLimits = (released: Schema, today: Schema): string[] => [
  ...LOWER_LIMITS.filter((limit) => today[limit] > (released[limit] ?? -Infinity)),
  ...UPPER_LIMITS.filter((limit) => today[limit] < (released[limit] ?? Infinity)),
];

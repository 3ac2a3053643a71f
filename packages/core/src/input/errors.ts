import type { z } from 'zod';

/** A mistake in what a user gave us. The message is one line that names the cause and the place. */
export class InputError extends Error {
  override name = 'InputError';
}

/** What is wrong at one place in a document. */
export interface Mistake {
  path: PropertyKey[];
  message: string;
}

const MAX_NAMED_PROBLEMS = 5;
/** In a document with more values than this, the check ends at the first mistake that it can end at. */
const MANY_VALUES = 20_000;

/** Parses `value`, or throws an InputError such as `config: links[0].cost: must be positive`. */
export function parseInput<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  source: string,
): z.output<Schema> {
  const result = checkInput(schema, value);
  if (result.success) return result.data;
  throw new InputError(`${source}: ${summarizeMistakes(result.error.issues.flatMap(mistakesOf))}`);
}

/** The first few, in one line. */
export function summarizeMistakes(mistakes: Mistake[]): string {
  const unnamed = mistakes.length - MAX_NAMED_PROBLEMS;
  const rest = unnamed > 0 ? `; and ${unnamed} more` : '';
  return mistakes.slice(0, MAX_NAMED_PROBLEMS).map(describeMistake).join('; ') + rest;
}

/** Like `safeParse`, which alone would spend a gigabyte on describing each of a million wrong entries. */
export function checkInput<Schema extends z.ZodType>(schema: Schema, value: unknown) {
  const context: z.core.ParseContextInternal<z.core.$ZodIssue> = { abortEarly: hasManyValues(value) };
  return schema.safeParse(value, context);
}

function hasManyValues(document: unknown): boolean {
  const values = [document];
  for (const value of values) {
    if (typeof value !== 'object' || value === null) continue;
    const inner = Array.isArray(value) ? value : Object.values(value);
    if (values.length + inner.length > MANY_VALUES) return true;
    values.push(...inner);
  }
  return false;
}

export function mistakesOf(issue: z.core.$ZodIssue): Mistake[] {
  if (issue.code !== 'unrecognized_keys') return [issue];
  return issue.keys.map((key) => ({ path: [...issue.path, key], message: 'unknown key' }));
}

export const describeMistake = ({ path, message }: Mistake): string =>
  path.length > 0 ? `${placeOf(path)}: ${message}` : message;

/** Such as `links[0].cost`. A key is cut at a colon, since YAML reads `{ name:secret }` as one key. */
export function placeOf(path: PropertyKey[]): string {
  const steps = path.map((step) => {
    if (typeof step === 'number') return `[${step}]`;
    const key = String(step).replace(/:.+/s, ':…');
    return /^[\w-]{1,80}$/.test(key) ? `.${key}` : `[${quote(key)}]`;
  });
  return steps.join('').replace(/^\./, '');
}

/** A user's text, made short and safe for a one-line message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  // JSON.parse quotes the text around a mistake, which may be a secret.
  if (error instanceof SyntaxError && error.message.endsWith('is not valid JSON')) return 'Unexpected token';
  return error instanceof Error ? error.message : String(error);
}

const READ_FAILURES: Record<string, string> = {
  ENOENT: 'no such file',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
  Z_BUF_ERROR: 'the gzip data is cut short',
  Z_DATA_ERROR: 'the gzip data is damaged',
};

/** What to throw when reading a user's file has failed. */
export function unreadableFile(path: string, cause: unknown): InputError {
  const code = cause instanceof Error && 'code' in cause ? String(cause.code) : '';
  return new InputError(`${path}: cannot be read: ${READ_FAILURES[code] ?? messageOf(cause)}`, { cause });
}

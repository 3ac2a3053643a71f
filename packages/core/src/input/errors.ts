import type { z } from 'zod';

/** A mistake in what a user gave us. The message is one line that names the cause and the place. */
export class InputError extends Error {
  override name = 'InputError';
}

const MAX_NAMED_PROBLEMS = 5;

/** Parses `value`, or throws an InputError such as `config: links[0].cost: must be positive`. */
export function parseInput<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  source: string,
): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const problems = result.error.issues.flatMap(describe);
  const unnamed = problems.length - MAX_NAMED_PROBLEMS;
  const rest = unnamed > 0 ? `; and ${unnamed} more` : '';
  throw new InputError(`${source}: ${problems.slice(0, MAX_NAMED_PROBLEMS).join('; ')}${rest}`);
}

function describe(issue: z.core.$ZodIssue): string[] {
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => `${placeOf([...issue.path, key])}: unknown key`);
  }
  return [issue.path.length > 0 ? `${placeOf(issue.path)}: ${issue.message}` : issue.message];
}

function placeOf(path: PropertyKey[]): string {
  const steps = path.map((step) => {
    if (typeof step === 'number') return `[${step}]`;
    return /^[\w-]{1,80}$/.test(String(step)) ? `.${String(step)}` : `[${quote(String(step))}]`;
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

// In a file, a secret may be `{ fromFile: PATH }` or `{ fromEnv: NAME }`. The API never resolves these, since a
// caller could then read the controller's files.
import { dirname, resolve } from 'node:path';
import { decodeText, givenSecrets, InputError, type Mistake, messageOf } from '@colorcdn/core';
import type { ReadBytes } from './text-file.ts';
import type { Schema } from './yaml-file.ts';

const MAX_SECRET_KIB = 16;
const MAX_SECRET_FILES = 2000;
const FORM = 'must be the secret itself, { fromFile: PATH } or { fromEnv: NAME }';

/** The file or variable isn't to be had on this machine, as is usual in CI. */
class AbsentSecret extends InputError {}

export interface Secrets {
  /** References that are wrong. Like the absent ones, they now stand as secrets that were left out. */
  mistakes: Mistake[];
  absent: Mistake[];
  /** Where a secret is written out. */
  plain: PropertyKey[][];
  /** The others, each with the file or variable that it came from. */
  resolved: { path: PropertyKey[]; source: string }[];
}

/** Puts each secret in the place of its reference. `document` was read from `file`, and is yet to be checked. */
export async function resolveSecrets(
  schema: Schema,
  document: unknown,
  file: string,
  readBytes: ReadBytes,
): Promise<Secrets> {
  const secrets: Secrets = { mistakes: [], absent: [], plain: [], resolved: [] };
  const texts = new Map<string, Promise<string>>();

  function readFile(path: string): Promise<string> {
    if (!texts.has(path) && texts.size >= MAX_SECRET_FILES)
      throw new InputError(`a config may name at most ${MAX_SECRET_FILES} files`);
    const text = texts.get(path) ?? readSecretFile(path, readBytes);
    texts.set(path, text);
    return text;
  }

  for (const { path, value, replace } of givenSecrets(schema, document)) {
    if (!(value instanceof Object)) {
      secrets.plain.push(path);
      continue;
    }
    try {
      const { kind, name } = referenceIn(value);
      const source = kind === 'file' ? resolve(dirname(file), name) : `the variable ${name}`;
      const text = kind === 'file' ? await readFile(source) : process.env[name];
      if (typeof text !== 'string') throw new AbsentSecret(`${source} is not set`);
      const secret = text.replace(/\r?\n$/, '');
      // CI systems pass on a secret that a job may not have as an empty variable.
      if (secret === '') throw new (kind === 'file' ? InputError : AbsentSecret)(`${source} is empty`);
      replace(secret);
      secrets.resolved.push({ path, source });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      replace(undefined);
      secrets[error instanceof AbsentSecret ? 'absent' : 'mistakes'].push({ path, message: error.message });
    }
  }
  return secrets;
}

/** No error quotes a wrong reference, which may be a secret that was put there by mistake. */
function referenceIn(value: object): { kind: 'file' | 'variable'; name: string } {
  const [[key = '', name] = [], ...others] = Object.entries(value);
  if (others.length > 0 || typeof name !== 'string') throw new InputError(FORM);
  if (key.toLowerCase() === 'fromfile') {
    if (/^\P{Cc}{1,1024}$/u.test(name)) return { kind: 'file', name };
    throw new InputError('fromFile must be a path of at most 1024 characters');
  }
  if (key.toLowerCase() !== 'fromenv') throw new InputError(FORM);
  if (/^[a-z_][\w.-]{0,255}$/i.test(name)) return { kind: 'variable', name };
  throw new InputError('fromEnv must be the name of a variable, without a $');
}

async function readSecretFile(path: string, readBytes: ReadBytes): Promise<string> {
  const maxBytes = MAX_SECRET_KIB * 2 ** 10;
  const bytes = await readBytes(path, maxBytes).catch((cause) => {
    throw new AbsentSecret(messageOf(cause));
  });
  if (bytes.length > maxBytes)
    throw new InputError(`${path}: is larger than the limit of ${MAX_SECRET_KIB} KiB`);
  return decodeText(bytes, path);
}

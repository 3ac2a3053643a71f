import {
  CodePage,
  InputError,
  type KeyPath,
  messageOf,
  parseYaml,
  respell,
  secretKeys,
  slipIn,
  spellingIn,
} from '@colorcdn/core';
import { isMap, isNode, isPair, isScalar, isSeq, visit } from 'yaml';
import { printNotes } from './notes.ts';
import { type ReadBytes, readTextFile } from './text-file.ts';

const MAX_MIB = 16;
const SECRET_ADVICE = 'check the line, and put its secret in quotes';
const SECRET_KEYS = secretKeys().join('|');
const SECRET_KEY = new RegExp(`^(?:${SECRET_KEYS})$`, 'i');

export type Schema = Parameters<typeof respell>[0];

/**
 * Reads YAML or JSON in the spelling that `schema` wants, without checking it. `placeOf` gives the file and line of
 * a key, for an error message.
 */
export async function readYamlFile(path: string, schema: Schema, readBytes?: ReadBytes) {
  const codePage = new CodePage();
  const text = await readTextFile(path, MAX_MIB, codePage, readBytes);
  const { document, lineCounter, toJS } = await parseYaml(text, path);
  const placeAt = (offset: number) => `${path}:${lineCounter.linePos(offset).line}`;

  const [slip] = [...document.errors, ...document.warnings];
  if (slip) {
    // The parser's message may quote the line.
    const line = text.split('\n')[lineCounter.linePos(slip.pos[0]).line - 1] ?? '';
    const advice = slipIn(line) ?? (followsSecretKey(text, slip.pos[1]) ? SECRET_ADVICE : slip.message);
    throw new InputError(`${placeAt(slip.pos[0])}: not valid YAML or JSON: ${advice}`);
  }
  visit(document, {
    Scalar(role, scalar, ancestors) {
      const { value, range, source } = scalar;
      if (ancestors.some((above) => isPair(above) && SECRET_KEY.test(String(above.key)))) {
        // As a number, a secret such as 007 or 1e5 would lose its spelling.
        if (role === 'value' && typeof value === 'number') scalar.value = source;
        return;
      }
      const place = () => placeAt(range?.[0] ?? 0);
      const note = codePage.vouch(String(value), place);
      if (note) printNotes({ notes: [`${place()}: ${note}`] });
    },
  });
  const placeOf = (keys: KeyPath) =>
    placeAt(offsetOf(document.contents, keys) ?? startOf(document.contents) ?? 0);
  return { value: respell(schema, plainValue(toJS, path, text), placeOf), placeOf };
}

/** Whether the line at `offset` has a secret's key, or stands below one. */
function followsSecretKey(text: string, offset: number): boolean {
  const end = text.indexOf('\n', Math.max(0, offset - 1));
  const hasKey = new RegExp(`\\b(?:${SECRET_KEYS})\\b`, 'i');
  let depth = Infinity;
  for (const line of text
    .slice(0, end < 0 ? undefined : end)
    .split('\n')
    .reverse()) {
    const indent = line.search(/[^\s-]/);
    if (indent < 0 || indent >= depth || line[indent] === '#') continue;
    if (hasKey.test(line)) return true;
    depth = indent;
  }
  return false;
}

function plainValue(toJS: () => unknown, path: string, text: string): unknown {
  try {
    return toJS();
  } catch (cause) {
    const problem = mayQuoteSecret(messageOf(cause), text)
      ? 'put a secret that starts with * in quotes'
      : messageOf(cause);
    throw new InputError(`${path}: not valid YAML: ${problem}`);
  }
}

/** The parser's message ends in the name of the alias that it can't find. */
function mayQuoteSecret(message: string, text: string): boolean {
  const alias = text.indexOf(`*${message.split(': ').at(-1)}`);
  return alias >= 0 && followsSecretKey(text, alias + 1);
}

const startOf = (node: unknown) => (isNode(node) ? node.range?.[0] : undefined);

/** Where the key at `path` is written, in any letter case, or, if it is missing, the nearest key above it. */
function offsetOf(parent: unknown, [step, ...rest]: KeyPath): number | undefined {
  if (step === undefined) return undefined;
  if (isSeq(parent)) return offsetOf(parent.items[Number(step)], rest) ?? startOf(parent.items[Number(step)]);
  const pairs = isMap(parent) ? parent.items : [];
  const names = pairs.map(({ key }) => (isScalar(key) ? String(key.value) : ''));
  const pair = pairs[names.indexOf(spellingIn(names)(String(step)) ?? String(step))];
  return offsetOf(pair?.value, rest) ?? startOf(pair?.key);
}

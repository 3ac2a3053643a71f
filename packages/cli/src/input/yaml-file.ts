import {
  CodePage,
  InputError,
  type KeyPath,
  messageOf,
  parseYaml,
  respell,
  slipIn,
  spellingIn,
} from '@colorcdn/core';
import { isMap, isNode, isScalar, isSeq, visit } from 'yaml';
import { printNotes } from './notes.ts';
import { readTextFile } from './text-file.ts';

const MAX_MIB = 16;

export type Schema = Parameters<typeof respell>[0];

/**
 * Reads YAML or JSON in the spelling that `schema` wants, without checking it. `placeOf` gives the file and line of
 * a key, for an error message.
 */
export async function readYamlFile(path: string, schema: Schema) {
  const codePage = new CodePage();
  const text = await readTextFile(path, MAX_MIB, codePage);
  const { document, lineCounter, toJS } = await parseYaml(text, path);
  const placeAt = (offset: number) => `${path}:${lineCounter.linePos(offset).line}`;

  const [slip] = [...document.errors, ...document.warnings];
  if (slip) {
    // The parser's message may quote the line.
    const line = text.split('\n')[lineCounter.linePos(slip.pos[0]).line - 1] ?? '';
    const advice =
      slipIn(line) ?? (/secret/.test(line) ? 'check the line, and put its secret in quotes' : slip.message);
    throw new InputError(`${placeAt(slip.pos[0])}: not valid YAML or JSON: ${advice}`);
  }
  visit(document, {
    Scalar(_, { value, range }) {
      const place = () => placeAt(range?.[0] ?? 0);
      const note = codePage.vouch(String(value), place);
      if (note) printNotes({ notes: [`${place()}: ${note}`] });
    },
  });
  const placeOf = (keys: KeyPath) =>
    placeAt(offsetOf(document.contents, keys) ?? startOf(document.contents) ?? 0);
  return { value: respell(schema, plainValue(toJS, path, text), placeOf), placeOf };
}

function plainValue(toJS: () => unknown, path: string, text: string): unknown {
  try {
    return toJS();
  } catch (cause) {
    const problem = /secret"?:\s*\*/.test(text)
      ? 'put a secret that starts with * in quotes'
      : messageOf(cause);
    throw new InputError(`${path}: not valid YAML: ${problem}`);
  }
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

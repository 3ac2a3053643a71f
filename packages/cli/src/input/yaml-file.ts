import { InputError, messageOf } from '@colorcdn/core';
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { readTextFile } from './text-file.ts';

const MAX_MIB = 16;

export type KeyPath = readonly PropertyKey[];

/** Reads YAML or JSON. `placeOf` gives the file and line of a key, for an error message. */
export async function readYamlFile(path: string) {
  const lineCounter = new LineCounter();
  const text = await readTextFile(path, MAX_MIB);
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, logLevel: 'error' });
  const placeAt = (offset: number) => `${path}:${lineCounter.linePos(offset).line}`;

  const [slip] = [...document.errors, ...document.warnings];
  if (slip) {
    const problem = slip.code === 'MULTIPLE_DOCS' ? 'a second document starts here' : slip.message;
    // The parser's message may quote the line.
    const isSecret = /secret/.test(text.split('\n')[lineCounter.linePos(slip.pos[0]).line - 1] ?? '');
    const advice = isSecret ? 'check the line, and put its secret in quotes' : problem;
    throw new InputError(`${placeAt(slip.pos[0])}: not valid YAML or JSON: ${advice}`);
  }
  const placeOf = (keys: KeyPath) => placeAt(offsetOf(document, keys));
  return { value: plainValue(document, path, text), placeOf };
}

function plainValue(document: Document, path: string, text: string): unknown {
  try {
    return document.toJS();
  } catch (cause) {
    const problem = /secret"?:\s*\*/.test(text)
      ? 'put a secret that starts with * in quotes'
      : messageOf(cause);
    throw new InputError(`${path}: not valid YAML: ${problem}`);
  }
}

/** Where the key at `path` is written or, if it is missing, the nearest key above it. */
function offsetOf(document: Document, path: KeyPath): number {
  if (path.length === 0) return document.contents?.range?.[0] ?? 0;
  const above = path.slice(0, -1);
  const written = writtenAs(document.getIn(above, true), path.at(-1));
  return (isNode(written) ? written.range?.[0] : undefined) ?? offsetOf(document, above);
}

function writtenAs(parent: unknown, step: PropertyKey | undefined): unknown {
  if (isSeq(parent)) return parent.items[Number(step)];
  if (isMap(parent)) return parent.items.find(({ key }) => isScalar(key) && String(key.value) === step)?.key;
  return undefined;
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { ROOT } from '../../kit/terminal.ts';

/** deploy/compose.yaml, with `${NAME:-default}` and `${NAME:?message}` filled in as Compose does. */
export function readCompose(variables: Record<string, string>) {
  const text = readFileSync(join(ROOT, 'deploy/compose.yaml'), 'utf8');
  const filled = text.replace(/\$\{(\w+):([-?])([^}]*)\}/g, (_, name, mode, rest) => {
    if (mode === '?' && !variables[name]) throw new Error(`${name}: ${rest}`);
    return variables[name] || rest;
  });
  return parse(filled, { merge: true });
}

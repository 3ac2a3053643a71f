import { cp, mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { scratchDir } from '../../kit/cleanup.ts';
import { programPath } from '../../kit/programs.ts';
import { Job, ROOT } from '../../kit/terminal.ts';

/** By file: a text and its replacement, or the whole of a new file. */
export type Edits = Record<string, [string, string] | string>;

/** The objects that `kubectl apply -k k8s` would send, after an operator's edits. */
export async function render(edits: Edits = {}, source = join(ROOT, 'k8s')) {
  const dir = await scratchDir();
  await cp(source, dir, { recursive: true });
  for (const [file, edit] of Object.entries(edits)) {
    const path = join(dir, file);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, Array.isArray(edit) ? replaced(await readFile(path, 'utf8'), ...edit) : edit);
  }
  const text = await new Job([programPath('kubectl'), 'kustomize', dir]).output();
  // Kubernetes reads YAML 1.1, in which a bare `yes` is no string.
  return parseAllDocuments(text, { version: '1.1' }).map((document) => document.toJS());
}

export function replaced(text: string, old: string, replacement: string): string {
  if (!text.includes(old)) throw new Error(`there is no "${old}" to replace`);
  return text.replace(old, () => replacement);
}

export function withComponents(...names: string[]): Edits {
  const list = names.map((name) => `components/${name}`);
  return { 'kustomization.yaml': ['components: []', `components: [${list}]`] };
}

export const ofKind = (objects, ...kinds: string[]) => objects.filter(({ kind }) => kinds.includes(kind));

export const workloads = (objects) => ofKind(objects, 'Deployment', 'StatefulSet');

export const named = (objects, name: string) => objects.find(({ metadata }) => metadata.name === name);

export const matches = (wanted: object = {}, labels: object) =>
  Object.entries(wanted).every(([key, value]) => labels[key] === value);

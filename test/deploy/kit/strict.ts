// The validators of kubernetes-models come from Kubernetes' OpenAPI document, but let unknown fields pass. They
// do read every field that they know, so a field that was never read is one that Kubernetes doesn't have.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

/** What is wrong with a Kubernetes object, each with its place. */
export function problemsOf(object): string[] {
  const { apiVersion, kind, metadata } = object;
  const models = require(`kubernetes-models/${apiVersion}/${kind}`);

  const unread = new Set<string>();
  const problems: string[] = [];
  try {
    models[kind].prototype.validate.call(watched(object, '', unread));
  } catch (error) {
    problems.push(error.message);
  }
  for (const path of unread) problems.push(`${path} is unknown`);
  return problems.map((problem) => `${kind} ${metadata.name}: ${problem}`);
}

/** A copy of `value` whose fields stay in `unread` until they are read. */
function watched(value, path: string, unread: Set<string>) {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item, at) => watched(item, `${path}/${at}`, unread));
  const copy = {};
  for (const [key, field] of Object.entries(value)) {
    const place = `${path}/${key}`;
    unread.add(place);
    const inner = watched(field, place, unread);
    const get = () => {
      unread.delete(place);
      return inner;
    };
    Object.defineProperty(copy, key, { enumerable: true, get });
  }
  return copy;
}

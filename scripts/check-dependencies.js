// An installed copy finds its libraries through the root's package.json, so that must list the packages' own.
import { join } from 'node:path';
import { readJson, report, root, workspacePackages } from './workspace.js';

function problemsOf(field) {
  const atRoot = readJson(join(root, 'package.json'))[field] ?? {};
  const needed = workspacePackages().flatMap(({ name: user, manifest }) =>
    Object.entries(manifest[field] ?? {})
      .filter(([name]) => !name.startsWith('@colorcdn/'))
      .map(([name, range]) => ({ user, name, range })),
  );
  const lacking = needed
    .filter(({ name, range }) => atRoot[name] !== range)
    .map(
      ({ user, name, range }) => `package.json: ${field} needs "${name}": "${range}", as in packages/${user}`,
    );
  const spare = Object.keys(atRoot)
    .filter((name) => !needed.some((need) => need.name === name))
    .map((name) => `package.json: ${field} lists ${name}, which no package needs`);
  return [...lacking, ...spare];
}

report(['dependencies', 'optionalDependencies'].flatMap(problemsOf));

// Checks which package may import which, in the source and in the manifests, and the layers within each.
import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, relative, resolve } from 'node:path';
import { whyNotWithin } from './layers.js';
import { report, root, workspacePackages } from './workspace.js';

const MAY_IMPORT = {
  core: [],
  runtime: ['core'],
  edge: ['core', 'runtime'],
  controller: ['core', 'runtime'],
  resolver: ['core', 'runtime'],
  sim: ['core'],
  cli: ['core', 'runtime', 'edge', 'controller', 'resolver', 'sim'],
};

/** All that core may import. Add only what does no I/O. */
const FREE_OF_IO = ['zod', 'ipaddr.js', '@xmldom/xmldom', 'yaml', 'node:buffer', 'node:crypto'];

const IMPORT = /(?:^(?:import|export)\b[^;'"]*?\bfrom |^import |\b(?:import|require)\(\s*)['"]([^'"]+)['"]/gm;

const packageOf = (specifier) => /^(?:@[^/]+\/)?[^/]+/.exec(specifier)[0];

function whyNotAllowed(name, imported) {
  const [, ours] = /^@colorcdn\/(.+)/.exec(imported) ?? [];
  if (ours) return MAY_IMPORT[name].includes(ours) ? undefined : `${name} may not import ${ours}`;
  if (name === 'core' && !FREE_OF_IO.includes(imported)) return `core does no I/O, and ${imported} may`;
}

function whyNotImportable({ name, dir, manifest }, file, specifier) {
  if (specifier.startsWith('.')) {
    const path = resolve(dirname(file), specifier);
    if (relative(dir, path).startsWith('..')) return `${specifier} is outside the package`;
    const inSource = (each) => relative(join(dir, 'src'), each);
    return whyNotWithin(name, inSource(file), inSource(path));
  }
  const imported = packageOf(specifier);
  const declared =
    isBuiltin(specifier) || imported in { ...manifest.dependencies, ...manifest.optionalDependencies };
  return (
    whyNotAllowed(name, imported) ?? (declared ? undefined : `${imported} is not among its dependencies`)
  );
}

function problemsOf(workspace) {
  const { name, dir, manifest } = workspace;
  if (!(name in MAY_IMPORT)) return [`packages/${name}: has no row in scripts/check-imports.js`];
  const inManifest = Object.keys(manifest.dependencies ?? {}).map((imported) => [
    join(dir, 'package.json'),
    whyNotAllowed(name, imported),
  ]);
  const inSource = readdirSync(join(dir, 'src'), { recursive: true })
    .filter((path) => /\.[cm]?[jt]s$/.test(path))
    .map((path) => join(dir, 'src', path))
    .flatMap((file) =>
      [...readFileSync(file, 'utf8').matchAll(IMPORT)].map(([, specifier]) => [
        file,
        whyNotImportable(workspace, file, specifier),
      ]),
    );
  return [...inManifest, ...inSource].flatMap(([file, why]) =>
    why ? `${relative(root, file)}: ${why}` : [],
  );
}

report(workspacePackages().flatMap(problemsOf));

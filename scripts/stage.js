// Builds the packages and copies them to dist/node_modules, which the tarball carries. There they find each
// other by name and keep their layout, so worker files and assets stay where the code expects them.
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import './check-dependencies.js';
import './setup.js';
import { root, workspacePackages } from './workspace.js';

const stage = join(root, 'dist');
rmSync(stage, { recursive: true, force: true });

for (const { dir, manifest } of workspacePackages()) {
  for (const entry of ['package.json', ...(manifest.files ?? ['dist'])]) {
    cpSync(join(dir, entry), join(stage, 'node_modules', manifest.name, entry), {
      recursive: true,
      filter: (path) => !/\.(?:d\.ts|js\.map)$/.test(path),
    });
  }
}

// Takes a checkout from any state to built: installs unless node_modules matches the lock file, then builds.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readJson, root, run } from './workspace.js';

/** The npm that runs this script hands down its own flags, which are not meant for the checkout. */
const OWN_SETTINGS = ['--global=false', '--location=project', '--dry-run=false', '--json=false'];

function isInstalled() {
  // npm writes this record last, so an interrupted install has none.
  const record = join(root, 'node_modules/.package-lock.json');
  if (!existsSync(record)) return false;
  const installed = readJson(record).packages;
  return Object.entries(readJson(join(root, 'package-lock.json')).packages).every(([path, wanted]) => {
    // An optional package is absent when it is for another platform.
    if (path === '' || (wanted.optional && !installed[path])) return true;
    return installed[path]?.version === wanted.version && existsSync(join(root, path));
  });
}

const npm = (...args) => run('npm', [...args, ...OWN_SETTINGS, '--prefix', root]);

if (!isInstalled()) npm('ci', '--include=dev', '--include=optional', '--no-audit', '--no-fund');
npm('run', '--silent', 'build');

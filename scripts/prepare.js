// For an install from a git URL, npm clones into its cache, runs `npm install` there, and then runs `prepare`
// (but not `prepack`) and packs. It also runs `prepare` after every install, when there is nothing to do.
import { existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join, sep } from 'node:path';
import { root } from './workspace.js';

const { npm_config_cache, npm_config_local_prefix, npm_config_global_prefix } = process.env;

const realPath = (path) => (path && existsSync(path) ? realpathSync(path) : undefined);

/**
 * Under --global, npm's install in the clone is global too: it replaces the package's destination with a link
 * to the clone, which is about to be deleted. Whatever was unpacked there by then is lost. That is why
 * package.json bundles one library: npm unpacks a package with a bundle before its other dependencies.
 */
function undoGlobalLink() {
  const destination = join(npm_config_global_prefix ?? '', 'lib/node_modules/colorcdn');
  if (realPath(destination) !== root) return;
  unlinkSync(destination);
  mkdirSync(destination);
}

const inGitClone = root.startsWith(realPath(npm_config_cache) + sep);
const aboutToPack = realPath(npm_config_local_prefix) !== root;

if (inGitClone && aboutToPack) {
  undoGlobalLink();
  await import('./stage.js');
}

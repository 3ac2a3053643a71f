// npm runs `prepare`, but not `prepack`, when it installs from a git URL. It also runs it after every install
// in a checkout, where there is nothing to do.
import { realpathSync } from 'node:fs';
import { root } from './workspace.js';

const forAnotherProject = realpathSync(process.env.npm_config_local_prefix ?? root) !== root;

if (forAnotherProject) await import('./stage.js');

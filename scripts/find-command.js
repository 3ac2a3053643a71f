// Where the tests' system programs are. The installers and the tests both look here, so they can't disagree.
import { accessSync, constants } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';

const CACHE = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
/** Debian puts servers here, and leaves it off the PATH of users other than root. */
const SERVERS = '/usr/sbin';
/** Programs that come in another's package. */
const INSTALLED_WITH = { 'kube-controller-manager': 'kube-apiserver', 'kube-scheduler': 'kube-apiserver' };

/** Where a program from conda-forge is installed. It outlives `npm ci`, and serves every checkout. */
export const condaPrefix = (command) => join(CACHE, 'colorcdn/programs', command);

function isExecutable(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The full path of a command, if there is one. Our own copy comes first, since the PATH's may be too old. */
export function findCommand(command) {
  const onPath = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const folders = [join(condaPrefix(INSTALLED_WITH[command] ?? command), 'bin'), ...onPath, SERVERS];
  return folders.map((folder) => join(folder, command)).find(isExecutable);
}

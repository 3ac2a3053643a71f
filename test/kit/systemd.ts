// The units of deploy/systemd, read and run without systemd.
import { readFileSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Child } from './child.ts';
import { atEnd } from './cleanup.ts';
import { programPath } from './programs.ts';
import { COLORCDN } from './service.ts';
import { ROOT } from './terminal.ts';

export const UNITS = join(ROOT, 'deploy/systemd');

export const shipped = (name: string) => readFileSync(join(UNITS, name), 'utf8');

/** Of a unit or an environment file. The last line for a key wins. */
function settingsIn(text: string): Record<string, string> {
  return Object.fromEntries([...text.matchAll(/^(\w+)=(.*)$/gm)].map(([, key, value]) => [key, value]));
}

export const unitOf = (role: string) => settingsIn(shipped(`colorcdn-${role}.service`));

/**
 * Runs a unit's ExecStart with its environment file and state folder, which are below `root`, and with its capabilities.
 * It stays root, with the right to any file, since the checkout may be closed to other users.
 */
export async function runUnit(role: string, root: string): Promise<Child> {
  const unit = unitOf(role);
  const STATE_DIRECTORY = join(root, 'var/lib', unit.StateDirectory);
  await mkdir(STATE_DIRECTORY, { recursive: true, mode: unit.StateDirectoryMode });
  const env = { STATE_DIRECTORY, ...settingsIn(readFileSync(join(root, unit.EnvironmentFile), 'utf8')) };
  const [command, ...args] = unit.ExecStart.split(' ').map((word) =>
    word.replace(/\$\{(\w+)}/, (_, name) => env[name]),
  );
  const capabilities = (unit.AmbientCapabilities ?? '').match(/(?<=CAP_)\w+/g) ?? [];
  const kept = ['dac_override', ...capabilities].map((name) => `+${name.toLowerCase()}`);
  const limits = ['--no-new-privs', `--bounding-set=-all,${kept}`];
  const program = [process.execPath, { colorcdn: COLORCDN }[command]];
  const child = new Child(role, programPath('setpriv'), [...limits, ...program, ...args], env);
  atEnd(() => child.kill());
  await child.line(/"msg":"listening"/);
  return child;
}

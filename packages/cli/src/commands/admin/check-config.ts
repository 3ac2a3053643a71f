import { printError } from '../../failure.ts';
import { examineConfigFile } from '../../input/config-file.ts';
import { printNotes } from '../../input/notes.ts';
import { harmless } from './cells.ts';

const MAX_SHOWN = 100;

/** Prints each mistake on a line of its own. A secret that isn't to be had is only noted, unless it is required. */
export async function checkConfig(path: string, requireSecrets = false): Promise<void> {
  const { config, mistakes, notes } = await examineConfigFile(path, requireSecrets ? 'all' : 'none');
  for (const mistake of mistakes.slice(0, MAX_SHOWN)) printError(mistake);
  if (mistakes.length > MAX_SHOWN) printError(`${path}: and ${mistakes.length - MAX_SHOWN} more`);
  if (!config || mistakes.length > 0) {
    process.exitCode = 1;
    return;
  }
  printNotes({ notes: notes.slice(0, MAX_SHOWN).map(harmless) });
  const { sites, links, services } = config;
  const rules = services.flatMap((service) => service.rules ?? []);
  const counts = Object.entries({ sites, links, services, rules }).map(
    ([name, all]) => `${name}: ${all.length}`,
  );
  process.stdout.write(`the config is valid (${counts.join(', ')})\n`);
}

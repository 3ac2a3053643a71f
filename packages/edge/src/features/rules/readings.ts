// A path reaches the origin as it was sent. A restriction must hold however the origin reads it.
import { namesOfPath, type Rule, RuleSet, type RuleSettings } from '@colorcdn/core';
import { isUnclear, mayStepUp } from '@colorcdn/runtime';
import type { CacheRequest } from '../../http/cache-request.ts';
import { HttpError } from '../../http/errors.ts';

const FRAGMENT_OR_ENCODED_SLASH = /#|%2f/i;
/** In a name that has been decoded once. */
const PARAMETER_OR_ESCAPE = /;|%[\da-f]{2}/i;
/** Such a path is not ambiguous, and reads loosely as itself in lower case. */
const PLAIN = /^(?:\/[\w~-]+(?:\.[\w~-]+)*)+$/;

/** The settings under each reading of a request's path. Throws an HttpError if there are too many to tell. */
export type Readings = (request: CacheRequest) => RuleSettings[];

/** `rules` are those that restrict. Their values keep their identity in the settings. */
export function readingsUnder(rules: readonly Rule[]): Readings {
  if (!rules.some(({ match }) => match?.paths)) return ({ settings }) => [settings];
  const folded = RuleSet.of(
    rules.map((rule) => ({ ...rule, match: { ...rule.match, paths: rule.match?.paths?.map(fold) } })),
  );
  const areFolded = rules.every(({ match }) => match?.paths?.every((glob) => glob === fold(glob)) ?? true);
  return ({ path, host, settings }) => {
    if (PLAIN.test(path)) {
      const loose = path.toLowerCase();
      return areFolded && loose === path ? [settings] : [settings, folded.settingsFor(loose, host)];
    }
    const names = namesOfPath(path);
    if (isAmbiguous(path, names))
      throw new HttpError(
        'unclear-path',
        'the path can be read in more than one way, and the service restricts some paths',
      );
    return [settings, folded.settingsFor(loosely(names), host)];
  };
}

function isAmbiguous(path: string, names: readonly string[]): boolean {
  if (FRAGMENT_OR_ENCODED_SLASH.test(path) || isUnclear(path) || mayStepUp(path)) return true;
  return names.some((name) => PARAMETER_OR_ESCAPE.test(name));
}

const fold = (text: string): string => text.normalize('NFKC').toLowerCase();

/** As servers on Windows and macOS read it: in any letter case, and without a name's last dots or a final slash. */
function loosely(names: readonly string[]): string {
  const loose = names.map((name) => fold(name).replace(/::\$data$|(?<![. ])[. ]+$/, ''));
  return `/${loose.filter(Boolean).map(encodeURIComponent).join('/')}`;
}

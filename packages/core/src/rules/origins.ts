import type { RuleSettings } from '../config/rules.ts';
import type { Origin, Service } from '../config/service.ts';

/** Most origins are such, and parsing a URL for each miss is dear. */
const HAS_NO_PATH = /^https?:\/\/[\w.:-]+\/?$/;

/** The origins that may be asked for a URL with these settings, in the order in which they are listed for it. */
export function originsFor({ origins }: Pick<Service, 'origins'>, settings: RuleSettings): readonly Origin[] {
  if (!settings.origins) return origins;
  return [...new Set(settings.origins)].flatMap((id) => origins.filter((origin) => origin.id === id));
}

/** What goes before a request's path: nothing, or a path without a final slash. */
export const basePathOf = ({ url }: Origin): string =>
  HAS_NO_PATH.test(url) ? '' : new URL(url).pathname.replace(/\/+$/, '');

/** The Host field that the origin gets. */
export const hostFieldOf = ({ url, host }: Origin): string => host ?? new URL(url).host;

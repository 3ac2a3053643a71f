// What a URL asks of an image.
import { ORIGINAL, type Service } from '@colorcdn/core';
import { Refusal } from '../http/refusal.ts';
import { type Ask, askFor } from '../request/ask.ts';
import { madeAsk } from '../store/made.ts';

const IMAGE_PATH = /\.(?:jpe?g|png|webp)$/i;

export interface Wanted {
  /** For the original. */
  readonly source: Ask;
  readonly width: number;
}

/** Nothing unless the path is an image's. Only the URL can decide, since any other must go upstream as it came. */
export function wantedBy(ask: Ask): Wanted | undefined {
  const { service, path, target, headers, hint, route } = ask;
  if (!IMAGE_PATH.test(path)) return undefined;
  const parameters = target.slice(path.length + 1).split('&');
  const others = parameters.filter((parameter) => !/^w(?:=|$)/.test(parameter));
  if (others.length === parameters.length) return { source: ask, width: ORIGINAL };
  if (route) return undefined;

  const widths = widthsOf(ask);
  const width = widths.find((each) => parameters.includes(`w=${each}`));
  if (!width || others.length < parameters.length - 1)
    throw new Refusal(400, `w must be given once, as one of ${widths.join(', ')}`);
  const query = others.length > 0 ? `?${others.join('&')}` : '';
  return { source: askFor(service, path + query, headers, hint), width };
}

/** What a prewarm fetches: for a variant, its original. */
export function upstreamTarget(service: Service, target: string): string {
  const wanted = service.images && wantedBy(askFor(service, target));
  return wanted?.source.target ?? target;
}

export const widthsOf = ({ service }: Ask): number[] => service.images?.widths ?? [];

/** Named by its URL, so that a purge of that finds it. */
export function variantAsk({ source, width }: Wanted): Ask {
  return madeAsk(source, `${source.target}${source.target === source.path ? '?' : '&'}w=${width}`);
}

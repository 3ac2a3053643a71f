// What a URL asks of an image.
import { ORIGINAL, type Service } from '@colorcdn/core';
import { type CacheRequest, cacheRequestFor } from '../../http/cache-request.ts';
import { HttpError } from '../../http/errors.ts';
import { derivedRequest } from '../../store/derived.ts';

const IMAGE_PATH = /\.(?:jpe?g|png|webp)$/i;

export interface VariantRequest {
  /** For the original. */
  readonly source: CacheRequest;
  readonly width: number;
}

/** Nothing unless the path is an image's. Only the URL can decide, since any other must go upstream as it came. */
export function variantRequestOf(request: CacheRequest): VariantRequest | undefined {
  const { service, path, target, headers, hint, route } = request;
  if (!IMAGE_PATH.test(path)) return undefined;
  const parameters = target.slice(path.length + 1).split('&');
  const others = parameters.filter((parameter) => !/^w(?:=|$)/.test(parameter));
  if (others.length === parameters.length) return { source: request, width: ORIGINAL };
  if (route) return undefined;

  const widths = widthsOf(request);
  const width = widths.find((each) => parameters.includes(`w=${each}`));
  if (!width || others.length < parameters.length - 1)
    throw new HttpError(400, `w must be given once, as one of ${widths.join(', ')}`);
  const query = others.length > 0 ? `?${others.join('&')}` : '';
  return { source: cacheRequestFor(service, path + query, headers, hint), width };
}

/** What a prewarm fetches: for a variant, its original. */
export function upstreamTarget(service: Service, target: string): string {
  const wanted = service.images && variantRequestOf(cacheRequestFor(service, target));
  return wanted?.source.target ?? target;
}

export const widthsOf = ({ service }: CacheRequest): number[] => service.images?.widths ?? [];

/** Named by its URL, so that a purge of that finds it. */
export function variantKey({ source, width }: VariantRequest): CacheRequest {
  return derivedRequest(source, `${source.target}${source.target === source.path ? '?' : '&'}w=${width}`);
}

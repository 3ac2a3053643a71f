// What a URL asks of an image.
import { ORIGINAL, targetOfKey } from '@colorcdn/core';
import { type CacheRequest, cacheRequestFor } from '../../http/cache-request.ts';
import { HttpError } from '../../http/errors.ts';
import { derivedRequest, sourceOf } from '../../store/derived.ts';

const IMAGE_PATH = /\.(?:jpe?g|png|webp)$/i;

export interface VariantRequest {
  /** For the original. */
  readonly source: CacheRequest;
  readonly width: number;
}

/** Turns a viewer's `?w=` into the variant's key. Only the URL can decide, since any other must go upstream as it came. */
export function keyForVariant(request: CacheRequest): CacheRequest {
  const { service, path, target, route } = request;
  if (route || request.headers.authorization !== undefined || !IMAGE_PATH.test(path)) return request;
  const parameters = target.slice(path.length + 1).split('&');
  const others = parameters.filter((parameter) => !/^w(?:=|$)/.test(parameter));
  if (others.length === parameters.length) return request;

  const widths = widthsOf(request);
  const width = widths.find((each) => parameters.includes(`w=${each}`));
  if (!width || others.length < parameters.length - 1)
    throw new HttpError('bad-request', `w must be given once, as one of ${widths.join(', ')}`);
  const query = others.length > 0 ? `?${others.join('&')}` : '';
  return variantKey({
    source: cacheRequestFor(service, path + query, request),
    width,
  });
}

/** Named by its URL, so that a purge of that finds it. */
export function variantKey({ source, width }: VariantRequest): CacheRequest {
  const target = targetOfKey(source.key);
  return derivedRequest(source, `${target}${target.includes('?') ? '&' : '?'}w=${width}`);
}

/** Undoes `variantKey`. Any other request is for an original. */
export function variantRequestOf(request: CacheRequest): VariantRequest {
  const source = sourceOf(request);
  return { source, width: source === request ? ORIGINAL : Number(request.key.split('=').at(-1)) };
}

export const widthsOf = ({ service }: CacheRequest): number[] => service.images?.widths ?? [];

// From the URLs in a document to targets of the service. A prefetch goes where a miss would, never to a URL's host.
import { parseTarget, type Service, splitToken } from '@colorcdn/core';
import { ownReference } from '../../media/references.ts';
import type { ViewerRequest } from './observation.ts';

const MAX_TARGET_BYTES = 2048;

/** A document of a service, as a viewer named it. */
export type Source = Pick<ViewerRequest, 'service' | 'target' | 'host'> & Pick<Service, 'hosts'>;

export const urlOf = ({ host, target }: Source): string => `http://${host}${target}`;

/** What a viewer who followed `reference` would ask the service for, unless that leads elsewhere. */
export function ownTarget(reference: string, base: string, source: Source): string | undefined {
  if (!URL.canParse(reference, base)) return undefined;
  const [url = ''] = new URL(reference, base).href.split('#');
  const own = ownReference(url, source, source.host);
  const parsed = own && parseTarget(own.path);
  if (!parsed || parsed.host) return undefined;
  const { target } = splitToken(parsed.target);
  return target.startsWith('/_colorcdn/') || target.length > MAX_TARGET_BYTES ? undefined : target;
}

// An origin builds URLs from its own name and paths, which would lead a viewer off the CDN. They are turned into paths
// of the service before the response is stored: those suit every host, port and scheme, and a hit costs no more.
import type { CacheRequest } from '../../http/cache-request.ts';
import { HttpError } from '../../http/errors.ts';
import { flatten } from '../../http/fields.ts';
import { formatContentRange } from '../../http/ranges.ts';
import { MAX_HELD_BYTES } from '../../http/response-filter.ts';
import { isWholePlaylist } from '../../media/edit-playlist.ts';
import { editReferences } from '../../media/references.ts';
import type { UpstreamResponse } from '../../upstream/response.ts';
import type { Feature } from '../feature.ts';
import { type OriginExchange, OriginUrls } from './origin-urls.ts';

export function start(): Feature {
  return {
    hooksFor(service) {
      const urls = new OriginUrls(service);
      return {
        async onOriginResponse(response, request, { origin, method }) {
          const exchange = { request, origin, method };
          editLocations(urls, response, exchange);
          await editPlaylist(urls, response, exchange);
        },
      };
    },
  };
}

function editLocations(urls: OriginUrls, { headers }: UpstreamResponse, exchange: OriginExchange): void {
  const { location, 'content-location': contentLocation } = headers;
  if (contentLocation)
    headers['content-location'] = urls.pathFor(contentLocation, exchange) ?? contentLocation;
  const path = location && urls.pathFor(location, exchange);
  // A redirect to the same path by another scheme or origin would become a loop.
  const isLoop = path === exchange.request.target && urls.leavesOrigin(location ?? '', exchange.origin);
  if (path && !isLoop) headers.location = path;
}

async function editPlaylist(urls: OriginUrls, response: UpstreamResponse, exchange: OriginExchange) {
  const { request, method } = exchange;
  if (method === 'HEAD' || (response.length ?? 0) > MAX_HELD_BYTES) return;
  if (!isWholePlaylist(request.path, response.status, flatten(response.headers))) return;
  const body = await response.peek(MAX_HELD_BYTES);
  // Latin-1 gives each byte a character, so any text comes back as it was.
  const text = body.length <= MAX_HELD_BYTES ? body.toString('latin1') : '';
  if (!urls.mayOccurIn(text)) return;
  const edited = withPaths(text, request, (reference) => urls.pathFor(reference, exchange));
  if (edited === text) return;
  response.replaceBody(Buffer.from(edited, 'latin1'));
  if (response.status === 206)
    response.headers['content-range'] = formatContentRange({ start: 0, end: edited.length }, edited.length);
}

/** A playlist that is beyond the editor's limits stays as it is. */
function withPaths(
  playlist: string,
  { target, path }: CacheRequest,
  pathFor: (reference: string) => string | undefined,
): string {
  const edit = (reference: string, hasForeignBase: boolean) =>
    (hasForeignBase ? undefined : pathFor(reference)) ?? reference;
  const isOwn = (reference: string) => pathFor(reference) !== undefined;
  try {
    return editReferences(playlist, edit, { hosts: [], host: '', query: target.slice(path.length), isOwn });
  } catch (error) {
    if (error instanceof HttpError) return playlist;
    throw error;
  }
}

// An origin builds URLs from its own name and paths, which would lead a viewer off the CDN. They are turned into paths
// of the service before the response is stored: those suit every host, port and scheme, and a hit costs no more.

import type { Origin } from '@colorcdn/core';
import { offload } from '../../concurrency/offload.ts';
import type { CacheRequest } from '../../http/cache-request.ts';
import { flatten } from '../../http/fields.ts';
import { formatContentRange } from '../../http/ranges.ts';
import { isWholePlaylist } from '../../media/edit-playlist.ts';
import { MAX_HELD_BYTES } from '../../media/response-filter.ts';
import type { UpstreamResponse } from '../../upstream/response.ts';
import type { Feature } from '../feature.ts';
import { type OriginExchange, OriginUrls } from './origin-urls.ts';
import { toPathsStep } from './to-paths.ts';

export function start(): Feature {
  return {
    hooksFor(service) {
      const urls = OriginUrls.of(service);
      return {
        async onOriginResponse(response, request, { origin, method }) {
          editLocations(urls, response, { request, origin });
          if (method !== 'HEAD') await editPlaylist(response, request, origin);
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

async function editPlaylist(response: UpstreamResponse, request: CacheRequest, origin: Origin) {
  const { service, settings, host, target, path } = request;
  if ((response.length ?? 0) > MAX_HELD_BYTES) return;
  if (!isWholePlaylist(path, response.status, flatten(response.headers))) return;
  const body = await response.peek(MAX_HELD_BYTES);
  if (body.length > MAX_HELD_BYTES) return;
  const exchange = { request: { settings, host, target }, origin };
  const step = toPathsStep({ service, exchange, query: target.slice(path.length) });
  const edited = await offload(response.reservations, body, [step]);
  if (!edited) return;
  const { buffer, byteOffset, length } = edited;
  response.replaceBody(Buffer.from(buffer, byteOffset, length));
  if (response.status === 206)
    response.headers['content-range'] = formatContentRange({ start: 0, end: length }, length);
}

// A viewer that the 302 router or content steering has sent to an edge's own address names the service in the path.
// A reference from "/" would lose that prefix, and one by the service's host name would lead away from the edge.
import { HOST_PREFIX } from '@colorcdn/core';
import { describesPlaylist, editPlaylist, isWholePlaylist } from '../../media/edit-playlist.ts';
import { isPlaylist } from '../../media/file-types.ts';
import { hostPrefixOf } from '../../media/references.ts';
import type { ResponseFilter } from '../../media/response-filter.ts';
import { ignoreRange, type RequestContext } from '../../request/context.ts';
import type { Feature } from '../feature.ts';
import { prefixStep, prefixUrl } from './prefix-urls.ts';

/** A cookie for "/" needs no change. */
const COOKIE_PATH = /(;\s*path=\s*)(?=\/[^;\s])/i;

export function start(): Feature {
  return { hooksFor: () => ({ onRequest }) };
}

function onRequest(context: RequestContext): void {
  const { clientRequest, request, reply } = context;
  const hasPrefix = clientRequest.url.startsWith(HOST_PREFIX);
  // A steered player may resolve any playlist's references against another edge's address.
  if (!hasPrefix && !request.service.steering) return;
  if (isPlaylist(request.path)) ignoreRange(context);
  if (hasPrefix) reply.addFilter(fieldsFilter(context));
  reply.addFilter(playlistFilter(context));
}

function fieldsFilter(context: RequestContext): ResponseFilter {
  return {
    edit(_status, fields) {
      for (let at = 0; at < fields.length; at += 2) {
        const [name, value] = [fields[at], fields[at + 1] as string];
        if (name === 'location' || name === 'content-location')
          fields[at + 1] = prefixUrl(value, namesOf(context));
        if (name === 'set-cookie')
          fields[at + 1] = value.replace(COOKIE_PATH, `$1${hostPrefixOf(context.host)}`);
      }
      return undefined;
    },
  };
}

function playlistFilter(context: RequestContext): ResponseFilter {
  const { request, method } = context;
  return {
    isAlike: (fields) => !describesPlaylist(request.path, fields),
    edit(status, fields) {
      if (!isWholePlaylist(request.path, status, fields)) return undefined;
      const query = request.target.slice(request.path.length);
      return editPlaylist(method, fields, { steps: [prefixStep(namesOf(context))], query });
    },
  };
}

const namesOf = ({ request, host }: RequestContext) => ({ hosts: request.service.hosts, host });

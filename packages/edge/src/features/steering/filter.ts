import { isHttpsUrl } from '@colorcdn/core';
import { dropFields } from '../../http/fields.ts';
import { describesPlaylist, editPlaylist, isWholePlaylist } from '../../media/edit-playlist.ts';
import { escapeXml } from '../../media/mpd-text.ts';
import { hostPrefixOf } from '../../media/references.ts';
import type { BodyEdit, ResponseFilter } from '../../media/response-filter.ts';
import { holeFor } from '../../media/template.ts';
import type { RequestContext } from '../../request/context.ts';
import { choosePathways, type ThisNode } from './pathways.ts';
import { escapeUrl, STEERABLE, steerStep } from './steer.ts';

/** What would let a player or a cache keep pathways that were chosen for another time. */
const OF_REUSE = /^(?:etag|last-modified|expires|(?:.+-)?cache-control)$/;

/** Adds content steering to a viewer's playlist. */
export function steeringFilter(node: ThisNode, viewer: RequestContext): ResponseFilter {
  return {
    isAlike: (fields) => !describesPlaylist(viewer.request.path, fields),
    edit(status, fields) {
      if (!isWholePlaylist(viewer.request.path, status, fields)) return undefined;
      return editPlaylist(viewer.method, fields, steeringEdit(node, viewer, fields));
    },
  };
}

/** The token's hole is filled by the feature that has checked the token. */
function steeringEdit(node: ThisNode, viewer: RequestContext, fields: string[]): BodyEdit {
  const { request, host, clientRequest } = viewer;
  const { steering, signing } = request.service;
  // A viewer who came by https is better off unsteered than with URLs that its page may not fetch.
  const maySteer = steering && (isHttpsUrl(steering.url) || !clientRequest.isEncrypted);
  const chosen = maySteer ? choosePathways(node, request, steering) : undefined;
  const query = request.target.slice(request.path.length);
  const path = hostPrefixOf(host) + (signing ? holeFor('token') : '') + escapeUrl(request.path);
  return {
    steps: [steerStep(chosen && { ...chosen, path, query: query && holeFor('query') })],
    query,
    // Only an MPD repeats the query.
    values: { query: escapeXml(escapeUrl(query)) },
    finish(body, { notes }) {
      if (notes.includes(STEERABLE)) {
        dropFields(fields, OF_REUSE);
        fields.push('cache-control', 'private, no-cache');
      }
      return body;
    },
  };
}

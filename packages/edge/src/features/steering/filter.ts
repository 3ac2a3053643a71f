import { TOKEN_PREFIX } from '@colorcdn/runtime';
import { dropFields } from '../../http/fields.ts';
import type { ResponseFilter } from '../../http/response-filter.ts';
import { editText, isWholePlaylist } from '../../media/edit-playlist.ts';
import { hostPrefixOf, isHls } from '../../media/references.ts';
import type { RequestContext } from '../../request/context.ts';
import { steerDash } from './dash.ts';
import { isMaster, steerHls } from './hls.ts';
import { choosePathways, type ThisNode } from './pathways.ts';

/** What would let a player or a cache keep pathways that were chosen for another time. */
const OF_REUSE = /^(?:etag|last-modified|expires|(?:.+-)?cache-control)$/;
/** What would end a URL within a playlist, or be taken for a variable there. */
const UNSAFE = /[^\w.~!$&()*+,;=:@/?%-]/g;

/** Adds content steering to a viewer's playlist. */
export function steeringFilter(node: ThisNode, viewer: RequestContext): ResponseFilter {
  return {
    edit(status, fields) {
      if (!isWholePlaylist(viewer.request.path, status, fields)) return undefined;
      return editText(viewer.method, fields, (text) => steer(node, viewer, text, fields));
    },
  };
}

function steer(node: ThisNode, viewer: RequestContext, playlist: string, fields: string[]): string {
  const { request, host, token } = viewer;
  const { steering, signing } = request.service;
  if (!steering || (isHls(playlist) && !isMaster(playlist))) return playlist;

  dropFields(fields, OF_REUSE);
  fields.push('cache-control', 'private, no-cache');
  const chosen = choosePathways(node, request, steering);
  if (!chosen) return playlist;
  const query = escapeUrl(request.target.slice(request.path.length));
  const path = hostPrefixOf(host) + (signing ? TOKEN_PREFIX + token : '') + escapeUrl(request.path);
  return (isHls(playlist) ? steerHls : steerDash)(playlist, { ...chosen, path, query });
}

/** Each character of a request target stands for one byte. */
function escapeUrl(text: string): string {
  return text.replace(UNSAFE, (byte) => `%${Buffer.from(byte, 'latin1').toString('hex').toUpperCase()}`);
}

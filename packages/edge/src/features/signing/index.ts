// Signed URLs: a viewer needs a token, ours or one of RFC 9246, and the URLs in its playlists get the same one.
import { isPreflight } from '../../http/cors.ts';
import { isPlaylist } from '../../media/file-types.ts';
import { ignoreRange, type RequestContext } from '../../request/context.ts';
import type { Feature } from '../feature.ts';
import { checkToken } from './check-token.ts';
import { SignedFilter } from './signed-filter.ts';
import { admitHolder } from './standard/admit-holder.ts';

export function start(): Feature {
  return { hooksFor: ({ signing }) => signing && { onRequest: admitViewer } };
}

function admitViewer(context: RequestContext): void {
  const { request, reply, method, token, packages } = context;
  if (isPreflight(method, request.headers)) return;
  const standard = packages && !token?.startsWith('v1~') ? admitHolder(context, packages) : undefined;
  const { expires, scope } = standard ?? checkToken(request.service, token, request.path);
  context.scope = scope;
  reply.expires = expires;
  if (isPlaylist(request.path)) ignoreRange(context);
  reply.addFilter(new SignedFilter(context, standard));
}

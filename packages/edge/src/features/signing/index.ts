// Signed URLs: a viewer needs a token in the path, and the URLs in its playlists get the same one.
import { isPreflight } from '../../http/cors.ts';
import { isPlaylist } from '../../media/file-types.ts';
import { ignoreRange, type RequestContext } from '../../request/context.ts';
import type { Feature } from '../feature.ts';
import { checkToken } from './check-token.ts';
import { SignedFilter } from './signed-filter.ts';

export function start(): Feature {
  return { hooksFor: ({ signing }) => signing && { onRequest: admitViewer } };
}

function admitViewer(context: RequestContext): void {
  const { request, reply, method, token } = context;
  if (isPreflight(method, request.headers)) return;
  const { expires, scope } = checkToken(request.service, token, request.path);
  context.scope = scope;
  reply.expires = expires;
  if (isPlaylist(request.path)) ignoreRange(context);
  reply.addFilter(new SignedFilter(context));
}

// Content steering: playlists name spare edges, and the resolver that can move a player between them.
import { isPlaylist } from '../../media/file-types.ts';
import { ignoreRange, type RequestContext } from '../../request/context.ts';
import type { Feature, FeatureHost } from '../feature.ts';
import { steeringFilter } from './filter.ts';

export function start({ cache, cluster }: FeatureHost): Feature {
  const node = { id: cache.upstream.self.id, cluster };
  function onRequest(context: RequestContext): void {
    if (isPlaylist(context.request.path)) ignoreRange(context);
    context.reply.addFilter(steeringFilter(node, context));
  }
  return { hooksFor: ({ steering }) => steering && { onRequest } };
}

// Playlists and subtitles are compressed for viewers that accept it. Peers and the store have only the plain bytes.
import { isBinaryMedia } from '../../media/file-types.ts';
import type { RequestContext } from '../../request/context.ts';
import type { Feature, FeatureHost } from '../feature.ts';
import { CompressionFilter } from './filter.ts';

export function start({ metrics }: FeatureHost): Feature {
  const counts = { compressed: 0, reused: 0, busy: 0 };
  metrics.counter(
    'colorcdn_edge_compressions_total',
    'Responses to compress: `compressed`, `reused` from an earlier one, or sent plain by a `busy` edge.',
    ['result'],
    () => Object.entries(counts).map(([result, count]) => [{ result }, count]),
  );
  function onRequest(context: RequestContext): void {
    if (!isBinaryMedia(context.request.path)) context.reply.addFilter(new CompressionFilter(counts, context));
  }
  return { hooksFor: () => ({ onRequest }) };
}

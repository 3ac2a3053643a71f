// Playlists and subtitles are compressed for viewers that accept it. Peers and the store have only the plain bytes.
import { isBinaryMedia } from '../../media/file-types.ts';
import type { RequestContext } from '../../request/context.ts';
import type { Feature, FeatureHost } from '../feature.ts';
import { Compressor } from './compressor.ts';
import { CompressionFilter } from './filter.ts';

export function start({ metrics }: FeatureHost): Feature {
  const compressor = new Compressor();
  metrics.counter(
    'colorcdn_edge_compressions_total',
    'Responses to compress, by whether that was done, an earlier result was reused, or the edge was too busy.',
    ['result'],
    () => Object.entries(compressor.counts).map(([result, count]) => [{ result }, count]),
  );
  function onRequest(context: RequestContext): void {
    if (!isBinaryMedia(context.request.path))
      context.reply.addFilter(new CompressionFilter(compressor, context));
  }
  return { hooksFor: () => ({ onRequest }) };
}

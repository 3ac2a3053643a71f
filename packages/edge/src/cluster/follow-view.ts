// Where a recolor ends: what the edge does about a new plan, config or directory.

import { Prefetcher } from '../features/prefetch/prefetcher.ts';
import { Preloader } from '../features/preload/preloader.ts';
import type { Parts } from '../parts.ts';
import { NO_CLAIMS } from '../store/slices.ts';

export function followView(parts: Parts, dataDir: string): void {
  const { view, authenticator, upstream, store, workers } = parts;
  const isFirstWorker = !workers || workers.slot.index === 0;
  view.onChange = () => {
    const { config, directory, plan } = view;
    authenticator.follow(directory);
    upstream.peers.follow(directory);
    if (config?.services.some(({ prefetch }) => prefetch))
      parts.prefetcher ??= new Prefetcher(parts, dataDir);
    store.slices.replan(plan ?? NO_CLAIMS, config?.coloring);
    if (config?.coloring.preloadRate && isFirstWorker) parts.preloader ??= new Preloader(parts);
    parts.preloader?.follow();
  };
  view.onRepeat = () => parts.preloader?.follow();
}

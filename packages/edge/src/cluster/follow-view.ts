// Where a recolor ends: what the edge does about a new plan, config or directory.
import type { Parts } from '../parts.ts';
import { Prefetcher } from '../prefetch/prefetcher.ts';
import { Preloader } from '../preload/preloader.ts';
import { NO_CLAIMS } from '../store/slices.ts';

export function followView(parts: Parts, dataDir: string): void {
  const { view, authenticator, upstream, store, crew } = parts;
  const isFirstWorker = !crew || crew.seat.index === 0;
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

import type { Logger } from '@colorcdn/runtime';
import type { Authenticator } from './cluster/authenticator.ts';
import type { Membership } from './cluster/membership.ts';
import type { ClusterView } from './cluster/view.ts';
import type { Images } from './features/images/images.ts';
import type { LayerStats } from './features/layers/stats.ts';
import type { Prefetcher } from './features/prefetch/prefetcher.ts';
import type { Preloader } from './features/preload/preloader.ts';
import type { Fills } from './fill/fills.ts';
import type { TrafficStats } from './request/traffic-stats.ts';
import type { Disk } from './store/disk.ts';
import type { Purges } from './store/purges.ts';
import type { Store } from './store/store.ts';
import type { Load } from './transport/load.ts';
import type { Identity } from './upstream/identity.ts';
import type { Upstream } from './upstream/upstream.ts';
import type { WorkerPool } from './workers/pool.ts';

/** The long-lived parts of an edge, which the steps of a request work with. */
export interface Parts {
  readonly logger: Logger;

  // The edge in its cluster
  readonly self: Identity;
  readonly authenticator: Authenticator;
  readonly view: ClusterView;
  readonly membership: Membership;
  readonly purges: Purges;
  readonly stats: TrafficStats;
  readonly load: Load;

  // The cache
  readonly disk: Disk;
  readonly store: Store;
  readonly fills: Fills;
  readonly upstream: Upstream;

  // Features
  readonly images: Images;
  readonly layers: LayerStats;
  /** Present if the edge is one of several workers. */
  readonly workers: WorkerPool | undefined;
  /** Present once a service has had `prefetch`. */
  prefetcher?: Prefetcher;
  /** Present once the config has had `preloadRate`, in the first worker only. */
  preloader?: Preloader;
}

import type { Logger } from '@colorcdn/runtime';
import type { Authenticator } from './cluster/authenticator.ts';
import type { Identity } from './cluster/identity.ts';
import type { Membership } from './cluster/membership.ts';
import type { Purges } from './cluster/purges.ts';
import type { Tally } from './cluster/tally.ts';
import type { ClusterView } from './cluster/view.ts';
import type { Fills } from './fill/fills.ts';
import type { Images } from './images/images.ts';
import type { LayerRecord } from './layers/record.ts';
import type { Prefetcher } from './prefetch/prefetcher.ts';
import type { Preloader } from './preload/preloader.ts';
import type { Disk } from './store/disk.ts';
import type { Store } from './store/store.ts';
import type { Load } from './transport/load.ts';
import type { Upstream } from './upstream/upstream.ts';
import type { Crew } from './workers/crew.ts';

/** The long-lived parts of an edge, which the steps of a request work with. */
export interface Parts {
  readonly logger: Logger;

  // The edge in its cluster
  readonly self: Identity;
  readonly authenticator: Authenticator;
  readonly view: ClusterView;
  readonly membership: Membership;
  readonly purges: Purges;
  readonly tally: Tally;
  readonly load: Load;

  // The cache
  readonly disk: Disk;
  readonly store: Store;
  readonly fills: Fills;
  readonly upstream: Upstream;

  // Features
  readonly images: Images;
  readonly layers: LayerRecord;
  /** Present if the edge is one of several workers. */
  readonly crew: Crew | undefined;
  /** Present once a service has had `prefetch`. */
  prefetcher?: Prefetcher;
  /** Present once the config has had `preloadRate`, in the first worker only. */
  preloader?: Preloader;
}

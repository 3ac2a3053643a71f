import type { ControllerClient, Trust } from '@colorcdn/runtime';
import { Authenticator } from './cluster/authenticator.ts';
import { followView } from './cluster/follow-view.ts';
import { Membership } from './cluster/membership.ts';
import { askPeersForPurges } from './cluster/purge-relay.ts';
import { ClusterView } from './cluster/view.ts';
import { Images } from './features/images/images.ts';
import { LayerStats } from './features/layers/stats.ts';
import { Fills } from './fill/fills.ts';
import { DEFAULT_MEMORY_BYTES, type EdgeOptions } from './options.ts';
import type { Parts } from './parts.ts';
import { TrafficStats } from './request/traffic-stats.ts';
import { Disk } from './store/disk.ts';
import { loadKernel } from './store/kernel.ts';
import { Purges } from './store/purges.ts';
import { Store } from './store/store.ts';
import { Load } from './transport/load.ts';
import { Identity } from './upstream/identity.ts';
import { Upstream } from './upstream/upstream.ts';
import type { WorkerPool } from './workers/pool.ts';

export function assembleParts(
  options: EdgeOptions,
  client: ControllerClient,
  trust: Trust,
  workers: WorkerPool | undefined,
): Parts {
  const { dataDir, capacity, memory = DEFAULT_MEMORY_BYTES, logger } = options;
  const self = new Identity(options.id, options.site, options.clusterToken, workers?.instance);
  const readOnly = workers !== undefined && workers.slot.index > 0;
  const view = new ClusterView(self, { client, dataDir, logger, readOnly });
  const purges = new Purges(dataDir, readOnly);
  const stats = new TrafficStats();
  const disk = new Disk(dataDir, logger, workers && ((hash) => workers.owns(hash)));
  const kernel = options.sendfile === false ? undefined : loadKernel();
  const store = new Store({ disk, capacity, memory, kernel, isPurged: (head) => purges.covers(head) });
  const membership = new Membership({
    client: workers ?? client,
    view,
    purges,
    askPeersForPurges: (count) => askPeersForPurges(parts, count),
    logger,
  });
  const parts: Parts = {
    self,
    authenticator: new Authenticator(options.id, options.clusterToken, logger),
    view,
    membership,
    purges,
    stats,
    disk,
    store,
    fills: new Fills(),
    layers: new LayerStats(),
    images: new Images(store),
    upstream: new Upstream(self, view, stats, logger, trust, options.pools),
    load: new Load(options.maxBandwidth),
    workers,
    logger,
  };
  followView(parts, dataDir);
  return parts;
}

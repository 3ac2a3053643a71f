import type { ControllerClient, Trust } from '@colorcdn/runtime';
import { Authenticator } from './cluster/authenticator.ts';
import { followView } from './cluster/follow-view.ts';
import { Identity } from './cluster/identity.ts';
import { Membership } from './cluster/membership.ts';
import { askPeersForPurges } from './cluster/purge-relay.ts';
import { Purges } from './cluster/purges.ts';
import { Tally } from './cluster/tally.ts';
import { ClusterView } from './cluster/view.ts';
import { Fills } from './fill/fills.ts';
import { Images } from './images/images.ts';
import { LayerRecord } from './layers/record.ts';
import { DEFAULT_MEMORY_BYTES, type EdgeOptions } from './options.ts';
import type { Parts } from './parts.ts';
import { Disk } from './store/disk.ts';
import { loadKernel } from './store/kernel.ts';
import { Store } from './store/store.ts';
import { Load } from './transport/load.ts';
import { Upstream } from './upstream/upstream.ts';
import type { Crew } from './workers/crew.ts';

export function assembleParts(
  options: EdgeOptions,
  client: ControllerClient,
  trust: Trust,
  crew: Crew | undefined,
): Parts {
  const { dataDir, capacity, memory = DEFAULT_MEMORY_BYTES, logger } = options;
  const self = new Identity(options.id, options.site, options.clusterToken, crew?.instance);
  const readOnly = crew !== undefined && crew.seat.index > 0;
  const view = new ClusterView(self, { client, dataDir, logger, readOnly });
  const purges = new Purges(dataDir, readOnly);
  const tally = new Tally();
  const disk = new Disk(dataDir, logger, crew && ((hash) => crew.owns(hash)));
  const kernel = options.sendfile === false ? undefined : loadKernel();
  const store = new Store({ disk, capacity, memory, kernel, isPurged: (head) => purges.covers(head) });
  const membership = new Membership({
    client: crew ?? client,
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
    tally,
    disk,
    store,
    fills: new Fills(),
    layers: new LayerRecord(),
    images: new Images(store),
    upstream: new Upstream(self, view, tally, logger, trust, options.pools),
    load: new Load(options.maxBandwidth),
    crew,
    logger,
  };
  followView(parts, dataDir);
  return parts;
}

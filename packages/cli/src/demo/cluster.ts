import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { startController } from '@colorcdn/controller';
import type { Config } from '@colorcdn/core';
import { startEdge } from '@colorcdn/edge';
import { startResolver } from '@colorcdn/resolver';
import type { Endpoint, Logger } from '@colorcdn/runtime';
import { AdminClient } from '../admin-client.ts';
import { ANY_PORT, statusOf, urlOf } from './loopback.ts';
import { SITES } from './network.ts';
import { waitUntil } from './poll.ts';
import { type Teardown, temporaryFolder } from './teardown.ts';

export interface Cluster {
  admin: AdminClient;
  adminToken: string;
  readToken: string;
  controllerUrl: string;
  resolverUrl: string;
  dns: Endpoint;
  edges: { site: string; url: string }[];
}

interface ClusterOptions {
  config: Config;
  capacity: number;
  teardown: Teardown;
  stop: AbortSignal;
  logger: Logger;
}

const newToken = () => randomBytes(12).toString('hex');

/** The real services, talking over real sockets, but in this one process so that none can outlive it. */
export async function startCluster({ config, capacity, teardown, stop, logger }: ClusterOptions) {
  const [adminToken, readToken, clusterToken, dir] = [newToken(), newToken(), newToken(), temporaryFolder()];
  const basics = (name: string) => ({
    clusterToken,
    dataDir: join(dir, name),
    logger: logger.child({ part: name }),
  });

  const controller = await teardown.keep(
    startController({ ...basics('controller'), listen: ANY_PORT, seed: config, adminToken, readToken }),
  );
  const controllerUrl = urlOf(controller.endpoint);

  const edges: Cluster['edges'] = [];
  for (const site of SITES) {
    const edge = await teardown.keep(
      startEdge({ ...basics(site), controllerUrl, id: site, site, listen: ANY_PORT, capacity }),
    );
    edges.push({ site, url: urlOf(edge.endpoint) });
  }
  const admin = new AdminClient(controllerUrl, adminToken, { signal: stop });
  await waitUntil('every edge is up', stop, () => allEdgesHave(admin, 1));

  // Started last, the resolver knows every edge from its first answer on.
  const { dns, http } = await teardown.keep(
    startResolver({ ...basics('resolver'), controllerUrl, dns: ANY_PORT, http: ANY_PORT }),
  );
  const resolverUrl = urlOf(http);
  await waitUntil('the resolver redirects', stop, async () => (await statusOf(resolverUrl)) === 302);
  return { admin, adminToken, readToken, controllerUrl, resolverUrl, dns, edges } satisfies Cluster;
}

export async function allEdgesHave(admin: AdminClient, planVersion: number): Promise<boolean> {
  const ready = (await admin.nodes()).filter(
    (node) => node.state === 'up' && node.planVersion >= planVersion,
  );
  return ready.length === SITES.length;
}

import {
  type Config,
  type CostsFrom,
  compareCosts,
  type DirectoryNode,
  hash32,
  isHttpsUrl,
  linkCosts,
  MAX_SPARE_PATHWAYS,
  NO_CLONES,
  overHttps,
  STEERING_PATH,
  type Steering,
} from '@colorcdn/core';
import type { CacheRequest } from '../../http/cache-request.ts';
import { leadsElsewhere } from '../../media/references.ts';
import type { ClusterState } from '../../request/node.ts';

/** One edge, as a player sees it. */
export interface Pathway {
  id: string;
  /** The edge's public URL, without a final "/". */
  url: string;
}

/** What is added to one viewer's playlist. */
export interface Pathways {
  steeringUrl: string;
  own: Pathway;
  spares: Pathway[];
  /** The playlist's path, by which any edge knows the service and the viewer's token. */
  path: string;
  /** With its "?", or empty. */
  query: string;
}

export interface ThisNode {
  id: string;
  cluster: Pick<ClusterState, 'config' | 'directory'>;
}

const costsByConfig = new WeakMap<Config, CostsFrom>();

/** This edge and its spares; nothing if a player would have nowhere to go. */
export function choosePathways(self: ThisNode, request: CacheRequest, steering: Steering) {
  const { config, directory } = self.cluster;
  // A page that came by https may not fetch by http, and an https steering URL is the sign of such pages.
  const usable = isHttpsUrl(steering.url) ? overHttps(directory.nodes) : directory.nodes;
  const own = usable.find(({ id }) => id === self.id);
  if (!own || !config) return undefined;
  const others = usable.filter(({ state, publicUrl }) => state === 'up' && publicUrl !== own.publicUrl);
  const spares = sparesAmong(others, own.site, costsOf(config)(own.site), hash32(self.id, request.hash));
  if (spares.length === 0) return undefined;
  const edges = [own, ...spares].map(({ id }) => id).join(',');
  const steeringUrl = `${baseOf(steering.url)}${STEERING_PATH}${request.service.id}?edges=${edges}`;
  return { steeringUrl, own: pathwayOf(own), spares: spares.map(pathwayOf) };
}

/** The nearest edges, one of them at another site. Ties go by hash, so a live manifest keeps its spares. */
function sparesAmong(nodes: DirectoryNode[], site: string, costTo: (site: string) => number, seed: number) {
  const ranked = nodes.toSorted(
    (a, b) => compareCosts(costTo(a.site), costTo(b.site)) || hash32(a.id, seed) - hash32(b.id, seed),
  );
  const elsewhere = ranked.find((node) => node.site !== site);
  const nearest = ranked
    .filter((node) => node !== elsewhere)
    .slice(0, MAX_SPARE_PATHWAYS - (elsewhere ? 1 : 0));
  return ranked.filter((node) => node === elsewhere || nearest.includes(node));
}

function costsOf(config: Config): CostsFrom {
  const costs = costsByConfig.get(config) ?? linkCosts(config);
  costsByConfig.set(config, costs);
  return costs;
}

const baseOf = (url: string): string => new URL(url).href.replace(/\/+$/, '');
const pathwayOf = ({ id, publicUrl }: DirectoryNode): Pathway => ({ id, url: baseOf(publicUrl) });

/** A clone replaces the host of every URL of its pathway, whatever host that names, and the resolver sees no playlist. */
export const withoutClones = (steeringUrl: string): string =>
  `${steeringUrl}&${NO_CLONES.name}=${NO_CLONES.value}`;

/** Where a pathway has what the playlist at `path` refers to. Joined as text, which keeps HLS variables whole. */
export function urlOn({ url }: Pathway, path: string, reference: string): string {
  if (leadsElsewhere(reference)) return reference;
  return url + (reference.startsWith('/') ? '' : path.slice(0, path.lastIndexOf('/') + 1)) + reference;
}

import { InputError } from '@colorcdn/core';
import { drawnTrace } from '../generate/demand.ts';
import { viewerSites } from '../generate/viewers.ts';
import type { Trace } from '../inputs.ts';
import type { Deployment } from '../model/deployment.ts';
import type { Popularity } from '../model/scenario.ts';
import type { KnownDemand } from '../schemes/scheme.ts';

/** For exact figures, the planner is given a count for each content at each site. */
const MAX_COUNTS = 20_000_000;

export function knownDemand(deployment: Deployment, popularity: Popularity): KnownDemand {
  const sites = siteShares(deployment, popularity);
  const most = Math.floor(MAX_COUNTS / sites.length);
  if (popularity.shares.length > most) {
    throw new InputError(
      `exact figures on this network take at most ${most} contents; draw requests for more`,
    );
  }
  return { ranks: normalized(Array.from(popularity.shares), 'content'), sites };
}

export function drawRequests(deployment: Deployment, popularity: Popularity, requests: number): Trace {
  const shares = siteShares(deployment, popularity);
  const sites = new Map(deployment.nodes.map(({ site }, at) => [site, shares[at] ?? 0]));
  const draws = { requests, seed: popularity.seed ?? 1 };
  return drawnTrace(Float64Array.from(popularity.shares), draws, deployment.topology, sites);
}

function siteShares(deployment: Deployment, { siteDemand = new Map() }: Popularity): number[] {
  const viewers = new Set(viewerSites(deployment.topology));
  const weights: number[] = deployment.nodes.map(({ site }) => (viewers.has(site) ? 1 : 0));
  for (const [site, weight] of siteDemand) weights[deployment.indexOf(site, 'site demand')] = weight;
  return normalized(weights, 'site');
}

function normalized(weights: number[], what: string): number[] {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  if (!(total > 0 && total < Infinity)) throw new InputError(`no ${what} has any demand`);
  return weights.map((weight) => weight / total);
}

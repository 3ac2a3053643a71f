import ipaddr from 'ipaddr.js';
import { areaKey } from '../clients/place.ts';
import { type Mistake, quote } from '../input/errors.ts';
import { connectedGroups } from '../topology/groups.ts';
import { Network } from '../topology/network.ts';
import { acmeMistakes } from './acme.ts';
import type { Config } from './config.ts';
import { recordProblems } from './dns-records.ts';
import { serviceMistakes, under } from './service-check.ts';

type Path = (string | number)[];

/** A value and where it stands in the config. */
type Placed = readonly [value: string, path: Path];

/** Planning takes memory for each content in each region. */
const MAX_REGIONS = 64;

/** The mistakes that only show between the parts of a well-formed config. */
export function crossCheck(config: Config): Mistake[] {
  const { sites, services } = config;
  const siteIds = sites.map((site, at): Placed => [site.id, ['sites', at, 'id']]);
  const serviceIds = services.map((service, at): Placed => [service.id, ['services', at, 'id']]);
  const hosts = services.flatMap((service, at) =>
    service.hosts.map((host, index): Placed => [host, ['services', at, 'hosts', index]]),
  );
  const networks = sites.flatMap((site, at) =>
    site.networks.map((cidr, index): Placed => [networkOf(cidr), ['sites', at, 'networks', index]]),
  );
  const areas = sites.flatMap(({ serves = [] }, at) =>
    serves.map((area, index): Placed => [areaKey(area), ['sites', at, 'serves', index]]),
  );
  const allHosts = new Set(hosts.map(([host]) => host));
  const problems = [
    ...[siteIds, serviceIds, hosts, networks, areas].flatMap(repeats),
    ...unknownSites(config),
    ...services.flatMap((service, at) => under(['services', at], serviceMistakes(service, allHosts))),
    ...excessRegions(config),
    ...acmeMistakes(config),
    ...recordProblems(config).flatMap((message, at) =>
      message ? { path: ['resolver', 'records', at], message } : [],
    ),
  ];
  return problems.length > 0 ? problems : cutOffSites(config);
}

function networkOf(cidr: string): string {
  const family = cidr.includes(':') ? ipaddr.IPv6 : ipaddr.IPv4;
  return `${family.networkAddressFromCIDR(cidr)}/${ipaddr.parseCIDR(cidr)[1]}`;
}

function repeats(values: Placed[]): Mistake[] {
  const seen = new Set<string>();
  const problems: Mistake[] = [];
  for (const [value, path] of values) {
    if (seen.has(value)) problems.push({ path, message: `${quote(value)} is listed twice` });
    seen.add(value);
  }
  return problems;
}

function unknownSites({ sites, links, services, resolver }: Config): Mistake[] {
  const known = new Set(sites.map((site) => site.id));
  const linkEnds = links.flatMap((link, at) =>
    link.between.map((site, end): Placed => [site, ['links', at, 'between', end]]),
  );
  const originSites = services.flatMap((service, at) =>
    service.origins.flatMap(({ site }, index): Placed[] =>
      site === undefined ? [] : [[site, ['services', at, 'origins', index, 'site']]],
    ),
  );
  const defaultSite: Placed[] = resolver.defaultSite
    ? [[resolver.defaultSite, ['resolver', 'defaultSite']]]
    : [];
  return [...linkEnds, ...originSites, ...defaultSite]
    .filter(([site]) => !known.has(site))
    .map(([site, path]) => ({ path, message: `there is no site ${quote(site)}` }));
}

function excessRegions({ sites }: Config): Mistake[] {
  const extra = [...new Set(sites.flatMap(({ region }) => region ?? []))][MAX_REGIONS];
  if (extra === undefined) return [];
  const at = sites.findIndex(({ region }) => region === extra);
  return [{ path: ['sites', at, 'region'], message: `there can be at most ${MAX_REGIONS} regions` }];
}

/** Blames the sites outside the largest connected group. */
function cutOffSites({ sites, links }: Config): Mistake[] {
  const groups = connectedGroups(
    sites.map(({ id }) => id),
    links,
  );
  if (groups.length === 1) return deadEnds({ sites, links });
  const main = groups.reduce((best, group) => (group.length > best.length ? group : best));
  return sites.flatMap(({ id }, at) =>
    main.includes(id)
      ? []
      : { path: ['sites', at], message: `site ${quote(id)} is cut off: no links join it to "${main[0]}"` },
  );
}

/** One-way links can join two sites, and still leave no way from one to the other. */
function deadEnds({ sites, links }: Pick<Config, 'sites' | 'links'>): Mistake[] {
  if (!links.some(({ oneWay }) => oneWay)) return [];
  const network = Network.of({ sites, links });
  const reversed = new Network(
    network.sites,
    network.arcs.map(([from, to, cost]) => [to, from, cost]),
  );
  const first = quote(network.sites[0] ?? '');
  return network.sites.flatMap((id, at) => {
    if (Math.max(network.cost(0, at), reversed.cost(0, at)) < Infinity) return [];
    const [from, to] = network.cost(0, at) < Infinity ? [quote(id), first] : [first, quote(id)];
    return { path: ['sites', at], message: `one-way links leave no way from ${from} to ${to}` };
  });
}

// What an operator should know of a step that was taken. A refusal would break the scripts that mean it.
import { type Config, HEARTBEAT_EVERY_MS, type VersionedConfig } from '@colorcdn/core';
import type { Configuration } from '../config/configuration.ts';
import { listed } from '../config/fleet.ts';
import { UnavailableError } from '../store/store.ts';
import type { Member, Registry } from './registry.ts';
import { mayBeServing, type SilentNodes } from './silent-nodes.ts';

/** A node that has been silent for this long is not down yet, but is unlikely to hear of a change. */
const LATE_MS = 3 * HEARTBEAT_EVERY_MS;

export interface ClusterParts {
  configuration: Configuration;
  registry: Registry;
  silentNodes: SilentNodes;
}

const idsOf = (items: { id: string }[]): string => listed(items.map(({ id }) => id));
const about = (items: { id: string }[], text: string): string[] =>
  items.length > 0 ? [`${text}: ${idsOf(items)}`] : [];

/** The step has been taken by now, so a store that is away must not fail its call. */
async function membersOf({ registry }: ClusterParts): Promise<Member[]> {
  try {
    return (await registry.snapshot()).members;
  } catch (error) {
    if (error instanceof UnavailableError) return [];
    throw error;
  }
}

/** For a change that edges learn from the controller. `what` names it, such as `config 7`. */
export async function unheardWarnings(parts: ClusterParts, what: string): Promise<string[]> {
  const silent = (await membersOf(parts)).filter(
    ({ state, silentMs }) => state === 'down' || silentMs >= LATE_MS,
  );
  const isLive = await Promise.all(
    silent.map(async (node) => mayBeServing(node, await parts.silentNodes.glance(node))),
  );
  return about(
    silent.filter((_, at) => isLive[at]),
    `these nodes send no heartbeats, and may be serving without ${what}`,
  );
}

/** What viewers lose when `next` takes the place of `old`. */
export async function configWarnings(
  parts: ClusterParts,
  old: Config | undefined,
  next: Config,
): Promise<string[]> {
  if (!old) return [];
  const services = new Map(next.services.map((service) => [service.id, service]));
  const hosts = new Set(next.services.flatMap(({ hosts }) => hosts));
  const kept = old.services.filter(({ id }) => services.has(id));
  const lostHosts = kept.flatMap((service) => service.hosts.filter((host) => !hosts.has(host)));
  const lostSites = new Set(old.sites.map(({ id }) => id));
  for (const { id } of next.sites) lostSites.delete(id);
  const members = lostSites.size > 0 ? await membersOf(parts) : [];
  return [
    ...about(
      old.services.filter(({ id }) => !services.has(id)),
      'this removes services, whose viewers will be turned away',
    ),
    ...(lostHosts.length > 0 ? [`this removes hosts that viewers may be using: ${listed(lostHosts)}`] : []),
    ...about(
      kept.filter(({ id, signing }) => signing && !services.get(id)?.signing),
      'this removes signing, so anyone can fetch from these services',
    ),
    ...about(
      members.filter(({ site, state }) => lostSites.has(site) && state !== 'down'),
      'this removes the site of these running nodes, which will get no more viewers',
    ),
  ];
}

/** For an import into a store that had the config `old`. */
export async function importWarnings(parts: ClusterParts, old: VersionedConfig): Promise<string[]> {
  const { version, config } = (await parts.configuration.required()).value;
  return [
    `the store was not empty: the file has replaced config ${old.version}, and any plan, demand and drains`,
    ...(await configWarnings(parts, old.config, config)),
    ...(await unheardWarnings(parts, `config ${version}`)),
  ];
}

/** For a node that has just been drained. */
export async function drainWarnings(
  parts: ClusterParts,
  { id, site }: Pick<Member, 'id' | 'site'>,
): Promise<string[]> {
  const others = (await membersOf(parts)).filter((node) => node.id !== id && node.state === 'up');
  if (others.length === 0) {
    return [`"${id}" was the last edge in service. With no other up, viewers still go to drained edges`];
  }
  if (others.some((node) => node.site === site)) return [];
  return [`"${id}" was the last edge in service at site "${site}", whose viewers now go to other sites`];
}

import { formatBitRate, parseBitRate, parseConfig } from '@colorcdn/core';
import { Document, isSeq, type YAMLMap } from 'yaml';
import type { Topology } from '../../inputs.ts';
import { configIds } from './names.ts';

type Link = Topology['links'][number];

/**
 * A valid config in YAML, with the topology's sites and links and no services yet. A site's label, and its name
 * if that had to change, stay as a comment. Of duplicate links the cheapest is kept, with the capacity of all
 * that are as cheap. Self-loops are left out.
 */
export function topologyAsConfig({ sites, links }: Topology, source: string): string {
  const ids = configIds(sites.map(({ id }) => id));
  const regions = configIds([...new Set(sites.flatMap(({ region }) => region ?? []))]);
  const config = {
    sites: sites.map(({ id, networks, location, tier, region }) => ({
      id: ids.get(id),
      ...(networks?.length ? { networks } : {}),
      ...(location && { location }),
      ...(tier !== undefined && { tier }),
      ...(region && { region: regions.get(region) }),
    })),
    links: distinct(links).map(({ between, cost, capacity, oneWay }) => ({
      between: between.map((id) => ids.get(id)),
      cost,
      ...(capacity && { capacity }),
      ...(oneWay && { oneWay }),
    })),
    services: [],
  };
  parseConfig(config, source);

  const document = new Document(config, { aliasDuplicateObjects: false });
  const entries = (key: string) => {
    const list = document.get(key);
    return isSeq<YAMLMap>(list) ? list.items : [];
  };
  for (const entry of [...entries('sites'), ...entries('links')]) entry.flow = true;
  for (const [at, entry] of entries('sites').entries()) {
    const { id = '', label } = sites[at] ?? {};
    const names = [ids.get(id) === id ? undefined : id, label].filter(Boolean).join(', ');
    if (names) entry.comment = ` ${names.replace(/[\p{C}\s]+/gu, ' ')}`;
  }
  return document.toString({ lineWidth: 0 });
}

function distinct(links: Link[]): Link[] {
  const cheapest = new Map<string, Link>();
  for (const link of links) {
    const [from, to] = link.between;
    const key = JSON.stringify(link.oneWay ? { from, to } : link.between.toSorted());
    const kept = cheapest.get(key);
    if (from === to || link.cost > (kept?.cost ?? Infinity)) continue;
    cheapest.set(key, kept?.cost === link.cost ? bundled(kept, link) : link);
  }
  return [...cheapest.values()];
}

function bundled({ capacity = '', ...link }: Link, other: Link): Link {
  const [first, second] = [parseBitRate(capacity), parseBitRate(other.capacity ?? '')];
  return first && second ? { ...link, capacity: formatBitRate(first + second) } : link;
}

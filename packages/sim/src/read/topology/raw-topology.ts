// What every topology reader hands over, and the checks that make a Topology of it.
import { connectedGroups, folded, quote, spellingIn } from '@colorcdn/core';
import { MAX_SITES, type Topology } from '../../inputs.ts';
import type { Diagnostics } from '../diagnostics.ts';
import { numberReader } from '../numbers.ts';
import { capacityReader } from './capacities.ts';
import { listed } from './names.ts';

export const MAX_LINKS = 20_000;
const MAX_COST = 1e9;
const MAX_NAMED_SITES = 5;

type Site = Topology['sites'][number];

export interface RawTopology {
  sites: { site: Site; line: number | undefined }[];
  /** `cost` and `capacity` are as written, or empty. */
  links: { between: [string, string]; cost: string; capacity: string; line: number | undefined }[];
}

export function toTopology(raw: RawTopology, diagnostics: Diagnostics): Topology {
  const { sites, links } = raw;
  if (sites.length === 0) throw diagnostics.error('holds no sites');
  if (sites.length > MAX_SITES)
    throw diagnostics.error(`has ${sites.length} sites; the limit is ${MAX_SITES}`);
  if (links.length > MAX_LINKS)
    throw diagnostics.error(`has ${links.length} links; the limit is ${MAX_LINKS}`);
  checkIds(raw, diagnostics);
  resolveEnds(raw, diagnostics);
  const readCost = numberReader(links.map(({ cost }) => cost));
  const hasCosts = links.some(({ cost }) => cost !== '');
  const readCapacity = capacityReader(
    links.map(({ capacity }) => capacity),
    diagnostics,
  );
  const costed = links.map(({ between, cost: text, capacity, line }) => {
    if (hasCosts && text === '') diagnostics.note('a link has no cost, so it costs 1', line);
    const cost = text === '' ? 1 : readCost(text);
    if (typeof cost === 'number' && cost >= 0 && cost <= MAX_COST)
      return { between, cost, ...readCapacity(capacity, line) };
    const problem = typeof cost === 'number' ? `is not from 0 to ${MAX_COST}` : cost.problem;
    throw diagnostics.error(`the cost ${quote(text)} ${problem}`, line);
  });
  noteRedundantLinks(raw, diagnostics);
  const linked = linkedSites(raw, diagnostics);
  checkConnected({ sites: linked, links }, diagnostics);
  const ids = new Set(linked.map(({ site }) => site.id));
  return {
    sites: linked.map(({ site }) => site),
    links: costed.filter(({ between }) => ids.has(between[0])),
    notes: diagnostics.notes,
  };
}

const nameOf = ({ id, label }: Site) => quote(id) + (label ? ` (${quote(label)})` : '');

function noteRedundantLinks({ links }: RawTopology, diagnostics: Diagnostics): void {
  const pairs = new Set<string>();
  for (const { between, line } of links) {
    const pair = JSON.stringify(between.toSorted());
    if (between[0] === between[1]) diagnostics.note('ignored a link from a site to itself', line);
    else if (pairs.has(pair)) diagnostics.note('merged a link with another between the same sites', line);
    pairs.add(pair);
  }
}

/** Maps often show planned sites and legends as nodes without links. A file with no links at all keeps its sites. */
function linkedSites({ sites, links }: RawTopology, diagnostics: Diagnostics): RawTopology['sites'] {
  const ends = new Set(links.flatMap(({ between }) => (between[0] === between[1] ? [] : between)));
  const lone = sites.filter(({ site }) => !ends.has(site.id));
  if (ends.size === 0 || lone.length === 0) return sites;
  const names = listed(lone.map(({ site }) => nameOf(site)));
  diagnostics.note(
    `left out ${lone.length === 1 ? 'a site' : 'sites'} without links: ${names}`,
    lone[0]?.line,
  );
  return sites.filter(({ site }) => ends.has(site.id));
}

function checkIds({ sites }: RawTopology, diagnostics: Diagnostics): void {
  const ids = new Set<string>();
  const spellings = new Set<string>();
  for (const { site, line } of sites) {
    for (const name of [site.id, site.label, site.region]) diagnostics.vouch(name ?? '', line);
    if (site.id === '') throw diagnostics.error('a site has no id', line);
    if (ids.has(site.id)) throw diagnostics.error(`site ${quote(site.id)} is listed twice`, line);
    if (spellings.has(folded(site.id))) {
      diagnostics.note('a site differs from another only in letter case, and is kept apart from it', line);
    }
    ids.add(site.id);
    spellings.add(folded(site.id));
  }
}

/** Spells the ends of each link as their sites' ids. */
function resolveEnds({ sites, links }: RawTopology, diagnostics: Diagnostics): void {
  const idOf = spellingIn(sites.map(({ site }) => site.id));
  for (const { between, line } of links) {
    for (const [end, name] of between.entries()) {
      if (name === '') throw diagnostics.error('a link needs a source and a target', line);
      diagnostics.vouch(name, line);
      const id = idOf(name);
      if (!id) throw diagnostics.error(`the link names ${quote(name)}, which is not a site`, line);
      if (id !== name) diagnostics.note('took a name in other letter case for the same site', line);
      between[end] = id;
    }
  }
}

/** Blames the sites outside the largest connected group. */
function checkConnected({ sites, links }: RawTopology, diagnostics: Diagnostics): void {
  const groups = connectedGroups(
    sites.map(({ site }) => site.id),
    links,
  );
  const [main = []] = groups.sort((a, b) => b.length - a.length);
  const [first, ...others] = sites.filter(({ site }) => !main.includes(site.id));
  if (!first) return;
  const named = others.map(({ site, line }) => `${nameOf(site)} on line ${line}`);
  const rest = named.length > 0 ? `; so are ${listed(named, MAX_NAMED_SITES)}` : '';
  const problem = `site ${nameOf(first.site)} is cut off: no links join it to ${quote(main[0] ?? '')}${rest}`;
  throw diagnostics.error([problem, ...diagnostics.notes].join('; '), first.line);
}

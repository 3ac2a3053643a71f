// What GraphML and node-link JSON say about a node or an edge, under the names that such files use.
import { isLegible, quote, siteSchema } from '@colorcdn/core';
import type { Diagnostics } from '../diagnostics.ts';
import type { RawTopology } from './raw-topology.ts';

/** Values as text, by their `plainName`. */
export type Attributes = ReadonlyMap<string, string>;

export const TWO_WAY = 'the graph is directed, but every link is taken to run both ways';

const firstOf = (attributes: Attributes, ...names: string[]) =>
  names.map((name) => attributes.get(name)).find(Boolean);

export function siteOf(
  id: string,
  attributes: Attributes,
  diagnostics: Diagnostics,
  line: number | undefined,
) {
  const site: RawTopology['sites'][number]['site'] = { id };
  const label = firstOf(attributes, 'label', 'name');
  if (label && !isLegible(label)) diagnostics.note('ignored a label that is in an unknown code page', line);
  else if (label && label !== id) site.label = label;

  const [lat, lon] = [
    firstOf(attributes, 'latitude', 'lat'),
    firstOf(attributes, 'longitude', 'lon', 'lng', 'long'),
  ];
  const location = { lat: Number(lat?.replace(',', '.')), lon: Number(lon?.replace(',', '.')) };
  if (Math.abs(location.lat) <= 90 && Math.abs(location.lon) <= 180) site.location = location;
  else if (lat || lon) diagnostics.note('ignored a location that is not a latitude and a longitude', line);

  const [tier, region] = [attributes.get('tier'), attributes.get('region')];
  const configTier = siteSchema.shape.tier.safeParse(Number(tier)).data;
  if (tier && configTier !== undefined) site.tier = configTier;
  else if (tier) diagnostics.note(`ignored the tier ${quote(tier)}, which a config does not allow`, line);
  if (region) site.region = region;
  return { site, line };
}

export function linkOf(
  between: [string, string],
  attributes: Attributes,
  diagnostics: Diagnostics,
  line: number | undefined,
) {
  const cost = attributes.get('cost') ?? '';
  if (!cost && attributes.has('weight')) diagnostics.note('ignored a weight; only "cost" sets a cost', line);
  return { between, cost, capacity: firstOf(attributes, 'capacity', 'linkspeedraw') ?? '', line };
}

import type { Network } from '../topology/network.ts';
import { boundsOf, centerOf, type Point } from './point.ts';

export interface Location {
  lat: number;
  lon: number;
}

/** With fewer of the sites at distinct known places, a map would mostly be guesswork. */
const MIN_LOCATED_SHARE = 2 / 3;
const SETTLING_ROUNDS = 50;

/** The sites on a map, north up; one without a location stands among its neighbors. Undefined if too few have one. */
export function mapLayout(
  network: Network,
  locations: readonly (Location | undefined)[],
): Point[] | undefined {
  const known = locations.filter((location) => location !== undefined);
  const places = new Set(known.map(({ lat, lon }) => `${lat} ${lon}`));
  if (places.size < Math.max(2, MIN_LOCATED_SHARE * locations.length)) return undefined;

  const project = projectionFor(known);
  const center = centerOf(known.map(project));
  const points = locations.map((location) => (location ? project(location) : { ...center }));
  const adrift = locations.flatMap((location, site) =>
    location || !network.neighbors(site).length ? [] : site,
  );
  for (let round = 0; round < SETTLING_ROUNDS; round++) {
    for (const site of adrift)
      points[site] = centerOf(network.neighbors(site).map((at) => points[at] as Point));
  }
  return points;
}

/** Equirectangular, cut at the widest stretch of longitude without a site, so a network may span the Pacific. */
function projectionFor(locations: readonly Location[]): (location: Location) => Point {
  const lons = locations.map(({ lon }) => lon).sort((a, b) => a - b);
  const gaps = lons.map((lon, at) => lon - (lons[at - 1] ?? (lons.at(-1) as number) - 360));
  const west = lons[gaps.indexOf(Math.max(...gaps))] as number;
  const { y: south, height } = boundsOf(locations.map(({ lat, lon }) => ({ x: lon, y: lat })));
  const squeeze = Math.cos(((south + height / 2) * Math.PI) / 180);
  return ({ lat, lon }) => ({ x: ((lon - west + 360) % 360) * squeeze, y: -lat });
}

import type { Address } from './address.ts';
import type { NetworkMatch } from './network-map.ts';

/** A country, then perhaps a region (ISO 3166) and a city: `JP`, `JP-13`, `JP/Tokyo`, `JP-13/Tokyo`. */
export const AREA = /^[a-z]{2}(?:-[a-z0-9]{1,3})?(?:\/\S(?:.{0,98}\S)?)?$/i;

export interface Coordinates {
  lat: number;
  lon: number;
}

export interface Place {
  /** The areas that hold it, narrowest first, each as its `areaKey`. */
  areas: readonly string[];
  location?: Coordinates | undefined;
}

/** A network whose owner asks that it not be geolocated (RFC 8805, 2.1.2). */
export const UNDISCLOSED: Place = { areas: [] };

/** Says where addresses are: a geofeed or a MaxMind database. */
export interface GeoDatabase {
  match(address: Address): NetworkMatch<Place>;
}

/** The same for spellings that differ in letter case or accents. */
export function areaKey(area: string): string {
  return area
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .toUpperCase();
}

/** `regions` are codes without the country, narrowest first. */
export function areasOf(country: string, regions: readonly string[], city: string | undefined): string[] {
  const wide = [...regions.map((region) => `${country}-${region}`), country];
  return [...(city ? wide.map((area) => `${area}/${city}`) : []), ...wide].map(areaKey);
}

/** Grows with the great-circle distance (it is the haversine of the angle). */
export function separation(a: Coordinates, b: Coordinates): number {
  const radians = Math.PI / 180;
  const haversine = (degrees: number) => Math.sin((degrees * radians) / 2) ** 2;
  const narrowing = Math.cos(a.lat * radians) * Math.cos(b.lat * radians);
  return haversine(a.lat - b.lat) + narrowing * haversine(a.lon - b.lon);
}

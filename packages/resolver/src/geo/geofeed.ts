// A self-published geolocation feed (RFC 8805): prefix, country, region, city.
import { createReadStream } from 'node:fs';
import {
  AREA,
  areasOf,
  CodePage,
  type GeoDatabase,
  InputError,
  isAddress,
  isLegible,
  NetworkMap,
  type Place,
  parseAddress,
  quote,
  splitCells,
  TextStreamDecoder,
  UNDISCLOSED,
} from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';

const MAX_NETWORKS = 4_000_000;
const MAX_PLACES = 500_000;
const MAX_LINE_LENGTH = 4096;
const MAX_NAMED_PROBLEMS = 5;
/** Queries are answered between chunks. */
const CHUNK_BYTES = 16 * 1024;

/** Skips bad lines, as the RFC asks, and logs them. A file without one good line is an InputError. */
export async function readGeofeed(path: string, logger: Logger): Promise<GeoDatabase> {
  const feed = new Geofeed(path);
  const decoder = new TextStreamDecoder(path, feed.codePage);
  for await (const chunk of createReadStream(path, { highWaterMark: CHUNK_BYTES })) {
    feed.write(decoder.write(chunk));
  }
  feed.write(`${decoder.end()}\n`);
  const { networks, skipped, problems, notes } = feed;
  if (networks === 0) throw new InputError(problems[0] ?? `${path}: the geofeed lists no network`);
  if (skipped > 0) logger.warn({ skipped, problems }, 'geofeed lines skipped');
  for (const note of notes.values()) logger.warn(note);
  return feed.map;
}

class Geofeed {
  readonly map = new NetworkMap<Place>();
  readonly problems: string[] = [];
  readonly codePage = new CodePage();
  /** The first of each kind. */
  readonly notes = new Map<'guessed' | 'illegible', string>();
  networks = 0;
  skipped = 0;
  readonly #path: string;
  /** Many lines share a place. */
  readonly #places = new Map<string, Place>();
  #line = 0;
  #unfinished = '';

  constructor(path: string) {
    this.#path = path;
  }

  write(text: string): void {
    const lines = (this.#unfinished + text).split('\n');
    this.#unfinished = (lines.pop() ?? '').slice(0, MAX_LINE_LENGTH + 1);
    for (const line of lines) {
      this.#line++;
      const problem = this.#take(line.replace(/#.*/, '').trim());
      if (problem && ++this.skipped <= MAX_NAMED_PROBLEMS) this.problems.push(this.#located(problem));
    }
    if (this.networks > MAX_NETWORKS || this.#places.size > MAX_PLACES) {
      throw new InputError(this.#located(`there are over ${MAX_NETWORKS} networks or ${MAX_PLACES} places`));
    }
  }

  /** Returns what is wrong with the line, if anything. */
  #take(line: string): string | undefined {
    if (line.length > MAX_LINE_LENGTH) return `the line is over ${MAX_LINE_LENGTH} characters`;
    // A prefix holds no delimiter, so the first one after it is the line's.
    const cells = splitCells(line, /[,;|\t]/.exec(line)?.[0] ?? ',');
    if (!cells) return 'a quoted cell has no closing quote';
    if (cells.every((cell) => cell === '')) return undefined;
    const [prefix = '', country = '', region = '', city = ''] = cells;
    const network = parsePrefix(prefix);
    if (!network) return `${quote(prefix)} is not an address or a CIDR network`;
    const place = this.#placeOf(country, region, this.#cityOf(city));
    if (!place) return `${quote(`${country},${region}`)} is not a country and region such as JP,JP-13`;
    if (this.map.add(network.address, network.bits, place) !== place) return `${prefix} is listed twice`;
    this.networks++;
    return undefined;
  }

  /** A line whose city can't be read still places its network in a region. */
  #cityOf(city: string): string {
    if (isLegible(city)) {
      const note = this.codePage.vouch(city, () => this.#path);
      if (note) this.notes.set('guessed', this.#located(note));
      return city;
    }
    if (!this.notes.has('illegible')) {
      const note = 'ignoring the cities that are in an unknown code page; save the file as UTF-8';
      this.notes.set('illegible', this.#located(note));
    }
    return '';
  }

  #placeOf(country: string, region: string, city: string): Place | undefined {
    const key = `${country},${region},${city}`;
    const place = this.#places.get(key) ?? parsePlace(country, region, city);
    if (place) this.#places.set(key, place);
    return place;
  }

  #located(problem: string): string {
    return `${this.#path}:${this.#line}: ${problem}`;
  }
}

function parsePrefix(prefix: string) {
  const [, text = '', length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(prefix) ?? [];
  if (!isAddress(text)) return undefined;
  const address = parseAddress(text);
  // An IPv4-mapped prefix has lost 96 bits.
  const lost = (text.includes(':') ? 128 : 32) - 8 * address.length;
  const bits = length ? Number(length) - lost : 8 * address.length;
  return bits >= 0 && bits <= 8 * address.length ? { address, bits } : undefined;
}

/** The region may come with or without its country. */
function parsePlace(listedCountry: string, region: string, city: string): Place | undefined {
  const [, regionCountry = '', code = ''] = /^(?:(..)-)?(.*)$/s.exec(region) ?? [];
  const country = (listedCountry || regionCountry).toUpperCase();
  if (country === 'ZZ' || !(country || region || city)) return UNDISCLOSED;
  if (country.length !== 2 || !AREA.test(code ? `${country}-${code}` : country)) return undefined;
  return { areas: areasOf(country, code ? [code] : [], city) };
}

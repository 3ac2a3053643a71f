// A database in the MaxMind DB format, with the fields of the City or Country editions.
import { readFile, stat } from 'node:fs/promises';
import {
  type Address,
  areasOf,
  type GeoDatabase,
  InputError,
  messageOf,
  type NetworkMatch,
  type Place,
} from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';
import { type CityResponse, Reader } from 'mmdb-lib';

const MAX_FILE_BYTES = 2 ** 30;
/** Decoding a record takes far longer than finding it. */
const MAX_DECODED_VALUES = 20_000;

export async function readMaxmind(path: string, logger: Logger): Promise<GeoDatabase> {
  if ((await stat(path)).size > MAX_FILE_BYTES) throw new InputError(`${path}: the database is over 1 GiB`);
  const bytes = await readFile(path);
  try {
    return new Maxmind(bytes, logger);
  } catch (cause) {
    throw new InputError(`${path}: is not a whole, unpacked MaxMind database (.mmdb)`, { cause });
  }
}

class Maxmind implements GeoDatabase {
  readonly #reader: Reader<CityResponse>;
  readonly #logger: Logger;
  readonly #places = new WeakMap<CityResponse, Place>();
  #isKnownDamaged = false;

  constructor(bytes: Buffer, logger: Logger) {
    this.#reader = new Reader(bytes, { cache: new DecodedValues() });
    this.#logger = logger;
    if (!(this.#reader.metadata.searchTreeSize < bytes.length)) throw new Error('the tree is cut short');
  }

  match(address: Address): NetworkMatch<Place> {
    // The library would read the first 32 bits as an IPv4 address.
    if (address.length > 4 && this.#reader.metadata.ipVersion === 4) return { value: undefined, bits: 0 };
    try {
      const [record, bits] = this.#reader.getWithPrefixLength(formatAddress(address));
      return { value: record ? this.#placeOf(record) : undefined, bits };
    } catch (error) {
      if (!this.#isKnownDamaged) this.#logger.error(`the MaxMind database is damaged: ${messageOf(error)}`);
      this.#isKnownDamaged = true;
      return { value: undefined, bits: 8 * address.length };
    }
  }

  #placeOf(record: CityResponse): Place {
    const place = this.#places.get(record) ?? parsePlace(record);
    this.#places.set(record, place);
    return place;
  }
}

class DecodedValues extends Map<string | number, unknown> {
  override set(offset: string | number, value: unknown): this {
    if (this.size >= MAX_DECODED_VALUES) this.clear();
    return super.set(offset, value);
  }
}

const isWithin = (limit: number, degrees: unknown): degrees is number =>
  typeof degrees === 'number' && Math.abs(degrees) <= limit;

function parsePlace({ country, registered_country, subdivisions = [], city, location }: CityResponse): Place {
  const code = (country ?? registered_country)?.iso_code;
  const regions = subdivisions.flatMap(({ iso_code }) => iso_code ?? []).reverse();
  const { latitude: lat, longitude: lon } = location ?? {};
  return {
    areas: code ? areasOf(code, regions, city?.names?.en) : [],
    location: isWithin(90, lat) && isWithin(180, lon) ? { lat, lon } : undefined,
  };
}

function formatAddress(address: Address): string {
  if (address.length === 4) return address.join('.');
  return Buffer.from(address)
    .toString('hex')
    .replace(/.{4}(?!$)/g, '$&:');
}

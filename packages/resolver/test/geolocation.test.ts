import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ClientLocator, NetworkMap, parseAddress, parseConfig } from '@colorcdn/core';
import { createLogger } from '@colorcdn/runtime';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { scratchDir } from '../../../test/kit/cleanup.ts';
import { readGeofeed } from '../src/geo/geofeed.ts';
import { readMaxmind } from '../src/geo/maxmind.ts';
import { startResolver } from '../src/index.ts';
import { addresses, ask } from './kit/clients.ts';
import { mmdbOf } from './kit/mmdb.js';
import { CONFIG, HOST, startCluster } from './kit/scripted-cluster.ts';

const [TOKYO, OSAKA, NAHA] = ['192.0.2.2', '192.0.2.11', '192.0.2.21'];
const sites = [
  { id: 'tokyo', networks: ['10.1.0.0/16'], serves: ['JP'] },
  { id: 'osaka', serves: ['jp-27', 'JP/Kyōto'], location: { lat: 34.7, lon: 135.5 } },
  { id: 'kobe' },
  { id: 'naha', serves: ['JP-47'], location: { lat: 26.2, lon: 127.7 } },
];
const FEED = `# prefix,country,region,city
10.0.0.0/8,JP,JP-27,Osaka,
10.4.0.0/16,jp,jp-26,KYOTO, # inline comment
10.5.0.0/16,JP,47
10.6.0.0/16,,,,
10.7.0.0/16,US,US-DC,"Washington, D.C."
10.8.0.0/33,JP,JP-47,,
10.9.0.1,JP,JP-47,,
2001:DB8:47::/48,JP,JP-47,,
`;
const near = (latitude, longitude) => ({ country: { iso_code: 'US' }, location: { latitude, longitude } });
const DATABASE = {
  '10.6.0.0/15': near(25.1, 121.5),
  '20.0.0.0/12': near(43.1, -179.5),
  '30.0.0.0/8': { country: { iso_code: 'JP' }, subdivisions: [{ iso_code: '47' }] },
  '2001:db8:8::/45': { country: { iso_code: 'JP' }, city: { names: { en: 'Kyoto' } } },
};
const logger = createLogger('resolver', 'silent');

let dir: string;
let cluster: Awaited<ReturnType<typeof startCluster>>;

async function saved(name: string, content: string | Buffer) {
  await writeFile(join(dir, name), content);
  return join(dir, name);
}

beforeAll(async () => {
  dir = await scratchDir();
  const flags = { geofeed: await saved('feed', FEED), maxmind: await saved('db', mmdbOf(DATABASE)) };
  cluster = await startCluster({ config: { ...CONFIG, sites }, flags });
});
afterAll(() => cluster.close());

it.each([
  ["a site's network before the geofeed", '10.1.2.0/24', TOKYO, 16],
  ["a region, in a scope clear of a site's network", '10.0.2.0/24', OSAKA, 16],
  ['a city before its country', '10.4.2.0/24', OSAKA, 16],
  ['a region without its country', '10.5.2.0/24', NAHA, 16],
  ['the default, for a network that asks for no geolocation', '10.6.2.0/24', TOKYO, 16],
  ["the database, where no site serves the geofeed's place", '10.7.2.0/24', NAHA, 16],
  ['the wider line, past a bad one', '10.8.2.0/24', OSAKA, 16],
  ['a single address', '10.9.0.1/32', NAHA, 32],
  ['an IPv6 line', '2001:db8:47:100::/56', NAHA, 48],
  ['distance, across the date line', '20.1.2.0/24', OSAKA, 12],
  ["the database's region", '30.1.2.0/24', NAHA, 8],
  ["the database's city", '2001:db8:9::/48', OSAKA, 45],
  ["the default, in a scope clear of the database's networks", '20.16.0.0/24', TOKYO, 12],
])('places by %s', async (_, subnet, address, scope) => {
  const { answers, additionals } = await ask(cluster, HOST, 'A', { subnet });
  expect(answers.map(({ data }) => data)).toContain(address);
  expect(additionals[0].options[0].scopePrefixLength).toBe(scope);
});

it('gives a scope inside which all three layers agree', () => {
  const entry = fc.record({ byte: fc.nat(255), bits: fc.nat(8), area: fc.constantFrom('JP', 'JP-47', 'US') });
  const layer = fc.uniqueArray(entry, { selector: ({ byte, bits }) => `${byte >> (8 - bits)}/${bits}` });
  const cidrOf = ({ byte, bits }) => `${byte}.0.0.0/${bits}`;
  const config = parseConfig({ ...CONFIG, sites, resolver: { defaultSite: 'kobe' } });
  const property = fc.property(layer, layer, layer, fc.nat(255), (own, feed, database, client) => {
    config.sites[1].networks = own.filter(({ bits }) => bits > 2).map(cidrOf);
    const geoDatabaseOf = (list) =>
      new NetworkMap(list.map((each) => [cidrOf(each), { areas: [each.area] }]));
    const locator = new ClientLocator(config, [feed, database].map(geoDatabaseOf));
    const { site, bits } = locator.locate(Uint8Array.of(client, 9, 0, 0));
    const covered = [...Array(256).keys()].filter((other) => (other ^ client) >> Math.max(8 - bits, 0) === 0);
    const found = covered.map((other) => locator.locate(Uint8Array.of(other, 9, 0, 0)).site);
    expect(new Set(found)).toEqual(new Set([site]));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it.each([
  ['UTF-16 and CRLF', Buffer.from('\ufeff10.0.0.0/8,JP,JP-13,Tokyo\r\n', 'utf16le')],
  ['semicolons under a title and a header', 'Our feed\n;;;\nprefix;country\n"10.0.0.0/8"; jp ;jp-13;Tokyo'],
  ['tabs', '10.0.0.0/8\tJP\tJP-13\tTokyo\n'],
  ['a mapped prefix', '::ffff:10.0.0.0/104,JP,JP-13,Tokyo\n'],
  ['a repeat', '10.0.0.0/8,JP,JP-13,Tokyo\n10.0.0.0/8,US,,\n'],
])('reads a geofeed with %s', async (_, content) => {
  const geoDatabase = await readGeofeed(await saved('variant', content), logger);
  const areas = ['JP-13/TOKYO', 'JP/TOKYO', 'JP-13', 'JP'];
  expect(geoDatabase.match(parseAddress('10.1.1.1'))).toEqual({ value: { areas }, bits: 8 });
});

it('keeps the region of a city in an unknown code page', async () => {
  const warnings = [];
  const path = await saved(
    'variant',
    Buffer.from('10.0.0.0/8,RU,RU-MOW,\xcc\xee\xf1\xea\xe2\xe0,\n', 'latin1'),
  );
  const geoDatabase = await readGeofeed(path, { warn: (text) => warnings.push(text) });
  expect(geoDatabase.match(parseAddress('10.1.1.1')).value.areas).toEqual(['RU-MOW', 'RU']);
  expect(warnings.join()).toMatch(/variant:1: ignoring the cities/);
});

it('finds no IPv6 address in an IPv4 database', async () => {
  const geoDatabase = await readMaxmind(
    await saved('v4', mmdbOf({ '32.0.0.0/8': near(1.5, 1.5) }, 4)),
    logger,
  );
  expect(geoDatabase.match(parseAddress('32.1.13.184')).value.areas).toEqual(['US']);
  expect(geoDatabase.match(parseAddress('2001:db8::')).value).toBeUndefined();
});

it.each([
  ['geofeed', '<html>\n', /^--geofeed: .*bad:1: "<html>" is not an address/],
  ['geofeed', '10.0.0.0/8,Japan\n', /bad:1: "Japan," is not a country/],
  ['geofeed', '', /lists no network/],
  ['maxmind', mmdbOf(DATABASE).subarray(0, 900), /^--maxmind: .*not a whole, unpacked MaxMind database/],
  ['maxmind', '', /not a whole/],
])('does not start with a bad %s (%#)', async (flag, content, message) => {
  const starting = startResolver({ ...cluster.options, [flag]: await saved('bad', content) });
  await expect(starting).rejects.toThrow(message);
});

it('follows changes to its files, and keeps the last good one', async () => {
  await Promise.all([saved('feed', '10.0.0.0/8,JP,JP-47,,\n'), rm(join(dir, 'db'))]);
  await cluster.metric('geo_file_bad{file="maxmind"} 1');
  await expect.poll(() => addresses(cluster, HOST, '10.0.2.0/24'), { timeout: 10_000 }).toEqual([NAHA]);
  expect(await addresses(cluster, HOST, '20.1.2.0/24')).toEqual([OSAKA]);
  await saved('db', mmdbOf({ '20.0.0.0/8': near(25.1, 121.5) }));
  await cluster.metric('geo_file_bad{file="maxmind"} 0');
  expect(await addresses(cluster, HOST, '20.1.2.0/24')).toEqual([NAHA]);
});

it('refuses an area that is malformed or served twice', () => {
  const serving = (area) => () =>
    parseConfig({ ...CONFIG, sites: sites.with(2, { id: 'kobe', serves: [area] }) });
  expect(serving('Japan')).toThrow('sites[2].serves[0]: must be a country, region or city');
  expect(serving('jp')).toThrow('sites[2].serves[0]: "JP" is listed twice');
});

// MaxMind's own test database and sample geofeeds.
import { readFileSync } from 'node:fs';
import { areaKey, parseAddress, UNDISCLOSED } from '@colorcdn/core';
import { createLogger } from '@colorcdn/runtime';
import ipaddr from 'ipaddr.js';
import { expect, it, onTestFinished, vi } from 'vitest';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { readGeofeed } from '../src/geo/geofeed.ts';
import { readMaxmind } from '../src/geo/maxmind.ts';
import { addresses } from './kit/clients.ts';
import { CONFIG, HOST, startCluster } from './kit/scripted-cluster.ts';

const DATABASE = sharedData('geo', 'GeoIP2-City-Test.mmdb');
const feed = (variant) => sharedData('geo', `geofeed-valid${variant}.csv`);
const logger = createLogger('resolver', 'silent');

function endsOf(cidr) {
  const family = cidr.includes(':') ? ipaddr.IPv6 : ipaddr.IPv4;
  const ends = [family.networkAddressFromCIDR(cidr), family.broadcastAddressFromCIDR(cidr)];
  return ends.map((address) => Uint8Array.from(address.toByteArray()));
}

describeWithData('published geolocation files', () => {
  it("places both ends of each of the database's networks as its source says", async () => {
    const geoDatabase = await readMaxmind(DATABASE, logger);
    const source = JSON.parse(readFileSync(sharedData('geo', 'GeoIP2-City-Test.json'), 'utf8'));
    expect(source.length).toBeGreaterThan(100);
    for (const [cidr, { country, registered_country, city, location }] of source.flatMap(Object.entries)) {
      const code = (country ?? registered_country)?.iso_code;
      for (const address of endsOf(cidr)) {
        const { value, bits } = geoDatabase.match(address);
        expect(value.areas.at(-1), cidr).toBe(code);
        if (code && city) expect(value.areas, cidr).toContain(areaKey(`${code}/${city.names.en}`));
        expect(value.location?.lat, cidr).toBe(location?.latitude);
        expect(value.location?.lon, cidr).toBe(location?.longitude);
        // The database joins neighbors that have one record.
        expect(bits, cidr).toBeLessThanOrEqual(Number(cidr.split('/')[1]));
        for (const end of endsOf(`${ipaddr.fromByteArray([...address])}/${bits}`))
          expect(geoDatabase.match(end).value, cidr).toEqual(value);
      }
    }
  });

  it.each(['', '-lax', '-utf8-bom', '-utf16le'])(
    'reads every line of geofeed-valid%s.csv',
    async (variant) => {
      const warn = vi.fn();
      const geoDatabase = await readGeofeed(feed(variant), { warn });
      const found = ['2a02:ecc7::1', '202.196.224.5', '2.125.160.223'].map((address) => {
        const { value, bits } = geoDatabase.match(parseAddress(address));
        return `${value.areas[0]} ${bits}`;
      });
      expect(found).toEqual(['US-NJ/PARSIPPANY 29', 'AT-9/VIENNA 32', 'GB-WBK/BOXFORD 29']);
      expect(warn).not.toHaveBeenCalled();
    },
  );

  it('takes a line of blank fields as a wish not to be geolocated', async () => {
    const geoDatabase = await readGeofeed(feed('-optional-fields'), logger);
    expect(geoDatabase.match(parseAddress('2a02:ecc0::1')).value).toBe(UNDISCLOSED);
  });

  it('reads a geofeed that is in Shift JIS, and says so', async () => {
    const warn = vi.fn();
    const geoDatabase = await readGeofeed(feed('-shiftjis'), { warn });
    expect(geoDatabase.match(parseAddress('2.125.160.223')).value.areas[0]).toBe('GB-WBK/東京');
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(/shiftjis\.csv:4: .*Shift JIS/));
  });

  it('answers from the geofeed first, and then from the database', async () => {
    const sites = [
      { id: 'tokyo' },
      { id: 'osaka', serves: ['GB-ENG', 'SE/Linköping', 'AT'] },
      { id: 'kobe' },
      { id: 'naha', serves: ['GB-WBK'], location: { lat: 26.2, lon: 127.7 } },
    ];
    const flags = { geofeed: feed('-utf16le'), maxmind: DATABASE };
    const cluster = await startCluster({ config: { ...CONFIG, sites }, flags });
    onTestFinished(cluster.close);
    const [TOKYO, OSAKA, NAHA] = [['192.0.2.1', '192.0.2.2'], ['192.0.2.11'], ['192.0.2.21']];
    for (const [subnet, expected] of Object.entries({
      '202.196.224.5/32': OSAKA,
      '202.196.224.6/32': NAHA,
      '2.125.160.216/29': NAHA,
      '81.2.69.160/27': OSAKA,
      '89.160.20.128/25': OSAKA,
      '2001:218::/56': NAHA,
      '198.51.100.0/24': TOKYO,
    })) {
      expect(await addresses(cluster, HOST, subnet), subnet).toEqual(expected);
    }
  });
});

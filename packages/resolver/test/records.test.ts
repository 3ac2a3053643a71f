import { parseConfig } from '@colorcdn/core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { addresses, ask } from './kit/clients.ts';
import { CONFIG, clusterWith, HOST, service, startCluster } from './kit/scripted-cluster.ts';

const ZONE = CONFIG.zone;
const record = (name, type, value, more = {}) => ({ name, type, value, ...more });
const records = [
  record(`_acme-challenge.${HOST}`, 'TXT', 'first', { ttl: '5s' }),
  record(`_ACME-challenge.${HOST}.`, 'TXT', 'second'),
  record(`_acme-challenge.${HOST}`, 'TXT', 'second'),
  record('_acme-challenge.tv.example.org', 'CNAME', 'acme.example.net.'),
  record(`key._domainkey.${ZONE}`, 'TXT', 'é'.repeat(300)),
  record(ZONE, 'MX', '300 Mail.example.com.'),
  record(HOST, 'MX', '0 .'),
  record(HOST, 'CAA', '0 issue "ca.example; account=1"'),
  record(`status.${ZONE}`, 'A', '203.0.113.9'),
  record(`status.${ZONE}`, 'AAAA', '2001:db8::9'),
  record(`www.${ZONE}`, 'CNAME', `watch.${ZONE}`),
  record(`watch.${ZONE}`, 'CNAME', HOST),
  record(`old.${ZONE}`, 'CNAME', `gone.${ZONE}`),
  record(`loop.${ZONE}`, 'CNAME', `loop.${ZONE}`),
];

let cluster: Awaited<ReturnType<typeof startCluster>>;
beforeAll(async () => {
  cluster = await startCluster({ config: { ...CONFIG, resolver: { records } } });
});
afterAll(() => cluster.close());

it('serves a set with one TTL and no repeat', async () => {
  const { answers } = await ask(cluster, `_acme-challenge.${HOST}`, 'TXT');
  expect(answers.map(({ data, ttl }) => `${data} ${ttl}`)).toEqual(['first 5', 'second 5']);
});

it.each([
  [ZONE, 'MX', { preference: 300, exchange: 'mail.example.com' }],
  [HOST, 'MX', { preference: 0, exchange: '.' }],
  [HOST, 'CAA', { flags: 0, tag: 'issue', value: 'ca.example; account=1' }],
  [HOST, 'A', '192.0.2.11'],
  [`status.${ZONE}`, 'A', '203.0.113.9'],
  [`status.${ZONE}`, 'AAAA', '2001:db8::9'],
  [`www.${ZONE}`, 'CNAME', `watch.${ZONE}`],
  ['_acme-challenge.tv.example.org', 'TXT', 'acme.example.net'],
  [`loop.${ZONE}`, 'A', `loop.${ZONE}`],
])('answers %s %s', async (name, type, data) => {
  expect(await ask(cluster, name, type)).toMatchObject({ flag_aa: true, answers: [{ name, data }] });
});

it('denies the missing target of an alias, and still gives the alias', async () => {
  expect(await ask(cluster, `old.${ZONE}`, 'A')).toMatchObject({
    rcode: 'NXDOMAIN',
    answers: [{ type: 'CNAME', data: `gone.${ZONE}` }],
    authorities: [{ type: 'SOA', name: ZONE }],
  });
});

it("fails an alias as it does the alias's host, while no edge has an address", async () => {
  const early = await clusterWith({ resolver: { records } }, []);
  expect(await ask(early, `www.${ZONE}`, 'A')).toMatchObject({ rcode: 'SERVFAIL', answers: [] });
});

it.each(['A', 'TXT', 'ANY'])('claims no foreign target for "*" without a zone (%s)', async (type) => {
  const resolver = { records: [record('www.example.org', 'CNAME', 'example.net')] };
  const any = await clusterWith({ zone: undefined, services: [service('all', '*')], resolver });
  expect(await ask(any, 'www.example.org', type)).toMatchObject({
    rcode: 'NOERROR',
    answers: [{ type: 'CNAME', data: 'example.net' }],
    authorities: [],
  });
});

it('follows eight aliases, and leaves the rest of a chain to the recursor', async () => {
  const link = (at) => (at < 9 ? `link${at}.${ZONE}` : HOST);
  const chain = Array.from({ length: 9 }, (_, at) => record(link(at), 'CNAME', link(at + 1)));
  const long = await clusterWith({ resolver: { records: chain } });
  const aliases = Array(8).fill({ type: 'CNAME' });
  expect((await ask(long, link(1))).answers).toMatchObject([...aliases, { name: HOST, type: 'A' }]);
  expect(await ask(long, link(0))).toMatchObject({ rcode: 'NOERROR', answers: aliases, authorities: [] });
});

it('cuts long text into strings, and truncates it for plain UDP', async () => {
  const name = `key._domainkey.${ZONE}`;
  expect(await ask(cluster, name, 'TXT')).toMatchObject({ flag_tc: true, answers: [] });
  const { answers } = await ask(cluster, name, 'TXT', { opt: { udpPayloadSize: 1232 } });
  expect(Buffer.concat(answers[0].data).toString()).toBe('é'.repeat(300));
});

it("follows aliases to a host's edges, with their scope", async () => {
  expect(await ask(cluster, `WWW.${ZONE}`, 'A', { subnet: '10.3.1.0/24' })).toMatchObject({
    answers: [
      { name: `WWW.${ZONE}`, type: 'CNAME' },
      { name: `watch.${ZONE}`, type: 'CNAME' },
      { name: HOST, data: '192.0.2.21' },
    ],
    additionals: [{ options: [{ scopePrefixLength: 16 }] }],
  });
});

it.each([
  [`_domainkey.${ZONE}`, 'NOERROR'],
  [`status.${ZONE}`, 'NOERROR'],
  [`other._domainkey.${ZONE}`, 'NXDOMAIN'],
])('has no TXT for %s: %s', async (name, rcode) => {
  expect(await ask(cluster, name, 'TXT')).toMatchObject({
    rcode,
    answers: [],
    authorities: [{ name: ZONE }],
  });
});

it.each([ZONE, undefined])('puts an address record before "*" (zone %s)', async (zone) => {
  const any = await clusterWith({
    zone,
    services: [service('all', '*')],
    resolver: { records: records.slice(6) },
  });
  expect(await addresses(any, `status.${ZONE}`)).toEqual(['203.0.113.9']);
  expect(await addresses(any, HOST)).toEqual(['192.0.2.11']);
});

it.each([
  [[record('_acme-challenge', 'TXT', 'x')], 'write the name in full'],
  [[record('www', 'TXT', 'x')], 'not in the zone'],
  [[record(HOST, 'A', '203.0.113.9')], "is a service's host"],
  [[record(ZONE, 'CNAME', HOST)], 'must stand alone'],
  [[record(`ns.${ZONE}`, 'CNAME', HOST)], 'must stand alone'],
  [[record(`a.${ZONE}`, 'CNAME', HOST), record(`a.${ZONE}`, 'TXT', '')], 'must stand alone'],
  [Array(25).fill(record(ZONE, 'TXT', 'x')), 'more than 24'],
  [[record(ZONE, 'TXT', 12)], 'put it in quotes'],
  [[record(ZONE, 'MX', 'mail.example.com')], 'a preference and a name'],
  [[record(ZONE, 'CAA', '256 issue "x"')], 'flags, a tag and a value'],
  [[record(ZONE, 'SRV', 'x')], 'must be A, AAAA'],
])('refuses a bad record (%#)', (bad, message) => {
  const pattern = new RegExp(`^config: resolver.records\\[0].*${message}`);
  expect(() => parseConfig({ ...CONFIG, resolver: { records: bad } })).toThrow(pattern);
});

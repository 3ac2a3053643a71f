// Seeded mixes of zones, aliases, networks and edges. dns-packet reads each response, and a plain model says what it must hold.
import { parseConfig } from '@colorcdn/core';
import { createLogger } from '@colorcdn/runtime';
import packet from 'dns-packet';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { AnswerCounts } from '../src/metrics.ts';
import { createResponder } from '../src/nameserver/responder.ts';
import { Router } from '../src/router.ts';
import { encodeQuery } from './kit/clients.ts';
import { CONFIG, HOST, service } from './kit/scripted-cluster.ts';

const logger = createLogger('resolver', 'silent');
const router = new Router('127.0.0.1', logger);
const respond = createResponder(router, new AnswerCounts(), logger);

function resolverWith(config, edges) {
  router.setConfig({ version: 1, config: parseConfig(config) });
  router.setEdges(edges.map((edge, at) => ({ id: `e${at}`, publicUrl: 'http://edge.example.net', ...edge })));
  return (name, type, subnet) => {
    const bytes = respond(encodeQuery(name, type, { subnet }), Uint8Array.of(127, 0, 0, 1), 'tcp');
    const response = packet.decode(bytes);
    expect(packet.decode.bytes).toBe(bytes.length);
    return { ...response, scope: response.additionals[0].options[0].scopePrefixLength };
  };
}

const isWithin = (name, top) => name === top || name.endsWith(`.${top}`);

/** What RFC 1034, 2308, 6604 and 8020 ask of a server with these names. */
function modelOf(zone, hosts, records) {
  const tops = [...(zone ? [zone] : []), ...hosts.map((host) => host.replace('*.', ''))];
  const apexes = tops.filter(
    (top) => top === zone || !tops.some((other) => other !== top && isWithin(top, other)),
  );
  const apexOf = (name) =>
    apexes.filter((apex) => isWithin(name, apex)).sort((a, b) => b.length - a.length)[0];
  const isHost = (name) =>
    hosts.some((host) => (host[0] === '*' ? name.endsWith(host.slice(1)) : host === name));
  const kept = records.filter(({ name, type }) => apexOf(name) && (type === 'TXT' || !tops.includes(name)));
  const names = [...tops, ...kept.map(({ name }) => name)];

  function answer(name, type, answers = []) {
    const done = (rcode, authorities = []) => ({ rcode, answers, authorities });
    const own = kept.find((record) => record.name === name);
    if (!apexOf(name)) return done(answers.length > 0 ? 'NOERROR' : 'REFUSED');
    if (own?.type === 'CNAME' && type !== 'CNAME') {
      const alias = `${name} CNAME`;
      return answers.includes(alias) ? done('NOERROR') : answer(own.value, type, [...answers, alias]);
    }
    if (own?.type === type || (type === 'A' && isHost(name)) || (type === 'SOA' && apexes.includes(name)))
      return { ...done('NOERROR'), answers: [...answers, `${name} ${type}`] };
    const exists = isHost(name) || names.some((other) => isWithin(other, name));
    return done(exists ? 'NOERROR' : 'NXDOMAIN', [`${apexOf(name)} SOA`]);
  }
  return { records: kept, answer };
}

it("gives the last name's code and the SOA of its zone, in any mix of zones and aliases", () => {
  const labels = fc.array(fc.constantFrom('a', 'l'.repeat(63)), { maxLength: 3 });
  const name = fc.tuple(labels, fc.constantFrom('org', 'example')).map((parts) => parts.flat().join('.'));
  const host = fc.oneof(
    name,
    name.map((top) => `*.${top}`),
  );
  const record = fc.record({ name, type: fc.constantFrom('CNAME', 'CNAME', 'TXT'), value: name });
  const met = new Set();
  const property = fc.property(
    fc.option(name, { nil: undefined }),
    fc.uniqueArray(host, { minLength: 1, maxLength: 4 }),
    fc.uniqueArray(record, { minLength: 4, maxLength: 8, selector: ({ name }) => name }),
    name,
    (zone, hosts, drafts, otherName) => {
      const { records, answer } = modelOf(zone, hosts, drafts);
      const resolver = { ttl: '7s', nameservers: [{ name: 'ns.example.net' }], records };
      const config = { zone, sites: [{ id: 'tokyo' }], services: [service('vod', ...hosts)], resolver };
      const ask = resolverWith(config, [{ site: 'tokyo', addresses: ['192.0.2.1'], health: 'up' }]);
      const gist = (section) => section.map(({ name, type }) => `${name.toLowerCase()} ${type}`);
      for (const asked of [otherName, ...drafts.map(({ name }) => name)]) {
        for (const type of ['A', 'AAAA', 'TXT', 'CNAME', 'SOA']) {
          const { rcode, answers, authorities, scope } = ask(asked.toUpperCase(), type, '10.1.0.0/24');
          expect({ rcode, answers: gist(answers), authorities: gist(authorities) }).toEqual(
            answer(asked, type),
          );
          expect(scope).toBe(0);
          for (const { name: apex, ttl, data } of authorities) {
            expect([ttl, data.minimum]).toEqual([7, 7]);
            met.add(`${rcode} ${isWithin(asked, apex.toLowerCase()) ? 'here' : 'elsewhere'}`);
          }
        }
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 100 });
  expect(met).toEqual(new Set(['NOERROR here', 'NOERROR elsewhere', 'NXDOMAIN here', 'NXDOMAIN elsewhere']));
});

it('scopes an answer to clients who get the same one, and gives scope 0 exactly when all do', () => {
  const clients = [
    '10.1.0',
    '10.1.128',
    '10.2.0',
    '10.3.0',
    '10.9.0',
    '11.0.0',
    '172.16.0',
    '192.168.0',
    '203.0.113',
  ];
  const numberOf = (client) => client.split('.').reduce((sum, byte) => 256 * sum + Number(byte), 0);
  const edge = fc.record({
    site: fc.constantFrom('tokyo', 'osaka', 'naha'),
    health: fc.constantFrom('up', 'up', 'full', 'down'),
    addresses: fc.subarray(['192.0.2.1', '192.0.2.2', '2001:db8::1', '2001:db8::2'], { minLength: 1 }),
  });
  const unplaced = CONFIG.sites.map(({ id }) => ({ id }));
  const property = fc.property(
    fc.array(edge, { minLength: 1, maxLength: 4 }),
    fc.constantFrom(CONFIG.sites, CONFIG.sites, unplaced),
    fc.constantFrom('A', 'AAAA', 'ANY'),
    (edges, sites, type) => {
      const ask = resolverWith({ ...CONFIG, sites }, edges);
      const replies = clients.map((client) => {
        const { answers, scope } = ask(HOST, type, `${client}.0/24`);
        return { number: numberOf(client), scope, addresses: String(answers.map(({ data }) => data).sort()) };
      });
      for (const { number, scope, addresses } of replies) {
        const others = replies.filter((other) => other.addresses !== addresses);
        expect(scope === 0).toBe(others.length === 0);
        expect(others.filter((other) => (other.number ^ number) >> (24 - scope) === 0)).toEqual([]);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

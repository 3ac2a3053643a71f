import { NetworkMap, parseConfig } from '@colorcdn/core';
import { createLogger } from '@colorcdn/runtime';
import packet from 'dns-packet';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { AnswerCounts } from '../src/metrics.ts';
import { createResponder } from '../src/nameserver/responder.ts';
import { Router } from '../src/router.ts';
import { encodeQuery } from './kit/clients.ts';
import { CONFIG, EDGES, HOST } from './kit/scripted-cluster.ts';

it('matches the longest prefix, with a scope that holds no other value', () => {
  const bytes = Array.from({ length: 256 }, (_, byte) => byte);
  const shares = (a, b, bits) => a >> (8 - bits) === b >> (8 - bits);
  const networks = fc.uniqueArray(
    fc.record({ byte: fc.nat(255), bits: fc.nat(8), site: fc.constantFrom('a', 'b', 'c') }),
    {
      selector: ({ byte, bits }) => `${byte >> (8 - bits)}/${bits}`,
    },
  );
  const property = fc.property(networks, fc.nat(255), (list, client) => {
    const longestFirst = list.toSorted((a, b) => b.bits - a.bits);
    const siteOf = (address) => longestFirst.find(({ byte, bits }) => shares(byte, address, bits))?.site;
    const map = new NetworkMap(list.map(({ byte, bits, site }) => [`${byte}.0.0.0/${bits}`, site]));
    const { value, bits } = map.match(Uint8Array.of(client, 1, 2, 3));
    expect(new Set(bytes.filter((other) => shares(other, client, bits)).map(siteOf))).toEqual(
      new Set([value]),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

it('answers every damaged query with a well-formed response', () => {
  const logger = createLogger('resolver', 'silent');
  const router = new Router('127.0.0.1', logger);
  router.setConfig({ version: 1, config: parseConfig(CONFIG) });
  router.setEdges(EDGES.map((edge) => ({ ...edge, publicUrl: 'http://edge.example.net', health: 'up' })));
  const respond = createResponder(router, new AnswerCounts(), logger);
  const sound = encodeQuery(HOST, 'A', { subnet: '10.1.2.0/24' });
  const damage = fc.array(fc.tuple(fc.nat(sound.length - 1), fc.nat(255)), { maxLength: 4 });
  const length = fc.oneof(fc.constant(sound.length), fc.integer({ min: 12, max: sound.length + 4 }));
  const property = fc.property(damage, length, (changes, size) => {
    const query = Buffer.concat([sound], size);
    for (const [at, byte] of changes) query[at] = byte;
    query[2] &= 0x7f;
    const response = respond(query, '::ffff:127.0.0.1', 'udp');
    expect(packet.decode(response)).toMatchObject({ id: query.readUInt16BE(0), type: 'response' });
    expect(packet.decode.bytes).toBe(response.length);
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { edgeNamer, idSchema, parseConfig } from '../src/index.ts';

const ZONE = 'cdn.example.com';
const namerWith = (changes = {}) =>
  edgeNamer(parseConfig({ zone: ZONE, sites: [{ id: 'a' }], services: [], ...changes }));
const servicesAt = (...hosts: string[]) => [{ id: 'vod', hosts, origins: [{ url: 'http://origin.test' }] }];

it('gives names that other releases must give too', () => {
  expect(['tokyo-1', 'Tokyo_1.b'].map(namerWith())).toEqual([
    `edge--tokyo-1.${ZONE}`,
    `edge--tokyo-1-b--fe8cb74f97454a42f355.${ZONE}`,
  ]);
});

it('gives every id a valid label of its own', () => {
  const nameOf = namerWith();
  const tails = fc.string({ unit: fc.constantFrom(...'aA1._-'), maxLength: 6 });
  const property = fc.property(fc.integer({ min: 1, max: 57 }), fc.uniqueArray(tails), (length, ends) => {
    const ids = ends.map((end) => idSchema.parse('a'.repeat(length) + end));
    const names = ids.map(nameOf);
    for (const name of names) expect(name).toMatch(/^[a-z][a-z\d-]{0,61}[a-z\d]\.cdn\.example\.com$/);
    expect(new Set(names).size).toBe(ids.length);
  });
  fc.assert(property, { seed: 16, numRuns: 300 });
});

it("keeps an id that is spelled like another's label apart from it", () => {
  const nameOf = namerWith();
  const label = nameOf('A').slice('edge--'.length, -`.${ZONE}`.length);
  expect(nameOf(label)).not.toBe(nameOf('A'));
});

it('leaves a host, a nameserver and an address record their names', () => {
  const first = namerWith()('a');
  const second = namerWith({ services: servicesAt(first) })('a');
  const third = namerWith({ services: servicesAt(first, second) })('a');
  expect(new Set([first, second, third]).size).toBe(3);
  expect(namerWith({ resolver: { nameservers: [{ name: first }] } })('a')).toBe(second);
  const withRecord = (type, value) =>
    namerWith({ resolver: { records: [{ name: first, type, value }] } })('a');
  expect(withRecord('CNAME', 'elsewhere.test')).toBe(second);
  expect(withRecord('TXT', 'a note')).toBe(first);
});

it('gives no name without a zone that has room for it', () => {
  expect(namerWith({ zone: undefined })('a')).toBeUndefined();
  expect(namerWith({ zone: Array(4).fill('z'.repeat(61)).join('.') })('a')).toBeUndefined();
});

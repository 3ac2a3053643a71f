import { cacheKeyOf, objectHash, parseConfig, pathOf, targetOfKey } from '@colorcdn/core';
import { describe, expect, it } from 'vitest';

function keyOf(rules: object[] | undefined, target: string, host?: string, url = 'http://one.example') {
  const origins = [
    { id: 'one', url },
    { id: 'two', url: 'http://two.example' },
  ];
  const { services } = parseConfig({
    sites: [{ id: 'a' }],
    services: [{ id: 'vod', hosts: ['*'], origins, rules }],
  });
  return cacheKeyOf(services[0], target, host);
}

describe('the cache key', () => {
  it.each([[undefined], [[{ ttl: '1s', defaultTtl: '1s', staleIfError: '1h', methods: ['GET'] }]]])(
    'is the target itself with the rules %j',
    (rules) => {
      const target = '/a.ts?b=1&a=2';
      expect(keyOf(rules, target)).toMatchObject({ key: target, hash: objectHash('vod', target) });
    },
  );

  it.each([
    [{ keep: [] }, '?a=1&b', ''],
    [{ keep: [] }, '?_HLS_part=2&a=1&_HLS_msn=7&_HLS_skip=YES', '?_HLS_msn=7&_HLS_part=2&_HLS_skip=YES'],
    [{ drop: ['*'] }, '?a=1&_HLS_msn=7', '?_HLS_msn=7'],
    [{ keep: ['v', 'a*'] }, '?v=2&x=1&ab=3&v=1', '?ab=3&v=2&v=1'],
    [{ keep: ['v'] }, '?%76=1&x=1', '?%76=1'],
    [{ keep: ['v'] }, '?v=1&V=2&v[]=3&+v=4&%zz', '?v=1&V=2&v[]=3&+v=4'],
    [{ keep: ['a_b'] }, '?a.b=1', '?a.b=1'],
    [{ keep: ['v'] }, '?x=1;v=2&v=1&y=1;z', '?x=1;v=2&v=1'],
    [{ keep: ['v'] }, '?x=#&v=1', '?x=#&v=1'],
    [{ keep: ['v'] }, `?${'x&'.repeat(1000)}v=1`, `?${'x&'.repeat(1000)}v=1`],
    [{ drop: ['session', 'utm_*'] }, '?v=1&utm_a=1&%73ession=2&&Session=3', '?Session=3&v=1'],
    [{ drop: ['session'] }, '?session=1;v=2', '?session=1;v=2'],
  ])('holds what %j keeps (%#)', (query, asked, kept) => {
    const { key } = keyOf([{ query }], `/a.ts${asked}`);
    expect([pathOf(key), targetOfKey(key)]).toEqual(['/a.ts', `/a.ts${kept}`]);
    expect(keyOf([{ query }], targetOfKey(key)).key).toBe(key);
  });

  const DECISIVE = [
    { origins: ['one'] },
    { origins: ['two'] },
    { rewrite: { from: '/', to: '/x/' } },
    { followRedirects: true },
    { query: { keep: [] } },
    { query: { drop: ['a'] } },
    { ignoreVary: ['Cookie'] },
    { ttl: '1s', force: true },
    { cache: false },
  ];

  it('changes with each rule that decides the bytes or who shares them', () => {
    const keys = [[{ ttl: '1s' }], ...DECISIVE.map((rule) => [rule])].map((rules) => keyOf(rules, '/a').key);
    keys.push(keyOf([{ origins: ['one'] }], '/a', undefined, 'http://moved.example').key);
    expect(new Set(keys).size).toBe(keys.length);
  });

  it.each([...DECISIVE, { ttl: '1s' }, { defaultTtl: '1s' }, { staleIfError: '1s' }])(
    'keeps the hosts with %j apart from the rest',
    (rule) => {
      const rules = [{ match: { hosts: ['*.a.example'] }, ...rule }];
      const [x, y, other] = ['x.a.example', 'Y.a.example:80', 'b.example'].map((host) =>
        keyOf(rules, '/a', host),
      );
      expect([x.key === y.key, x.key === other.key]).toEqual([true, false]);
    },
  );
});

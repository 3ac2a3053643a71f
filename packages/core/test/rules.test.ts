import { expect, it } from 'vitest';
import { parseConfig, RuleSet } from '../src/index.ts';

const configWith = (rules: object[]) =>
  parseConfig({
    sites: [{ id: 'a' }],
    services: [{ id: 'vod', hosts: ['*'], origins: [{ url: 'http://origin.example' }], rules }],
  });
const ruleSetOf = (rules: object[]) => RuleSet.of(configWith(rules).services[0].rules);

it.each([
  [
    '/live/**',
    ['/live/a.ts', '/live/a/b/c', '/live/', '//live//a', '/vod/../live/a', '/%6cive%2Fa', '/live/%0a'],
    ['/lives/a', '/live/../a'],
  ],
  ['**/*.m3u8', ['/a.m3u8', '/a/.b/c.m3u8', '/a%2em3u8'], ['/a.m3u8/b', '/a.m3u8x']],
  [
    '/films/*/seg*-*.{ts,m4s}',
    ['/films/a/seg1-2.ts', '/films/a/seg-.m4s'],
    ['/films/a/b/seg1-2.ts', '/films/a/seg1.ts'],
  ],
  ['/**/hd/**/a', ['/hd/a', '/x/hd/y/z/a'], ['/x/a', '/a/hd', '/hd']],
  [
    '/映画/a b',
    ['/%E6%98%A0%E7%94%BB/a%20b', Buffer.from('/映画/a%20b').toString('latin1')],
    ['/%E6%98%A0%E7%94%BB/a+b'],
  ],
  ['/', ['/', '/a/..'], ['/a']],
])('the glob %s matches decoded, normalized paths', (glob, matching, others) => {
  const rules = ruleSetOf([{ match: { paths: [glob] }, ttl: '1s' }]);
  expect([...matching, ...others].filter((path) => rules.matching(path).length > 0)).toEqual(matching);
});

it.each(['*.m3u8', 'live/**', '/a?b=1', '/a%20b', '/live/**.ts', '/a//b', '/a/../b', '/{a'])(
  'refuses the glob %s, with its place',
  (glob) =>
    expect(() => configWith([{ match: { paths: [glob] }, ttl: '1s' }])).toThrow(
      'services[0].rules[0].match.paths[0]',
    ),
);

it('applies every rule that matches, and for one key the last', () => {
  const rules = ruleSetOf([
    { ttl: '1h', staleIfError: '1m' },
    { match: { paths: ['/live/**'] }, ttl: '2s' },
    { match: { hosts: ['*.example.com'] }, cache: false },
  ]);
  expect(rules.settingsFor('/live/a', 'example.com')).toEqual({ ttl: '2s', staleIfError: '1m' });
  expect(rules.settingsFor('/a', 'A.b.Example.com:8080')).toEqual({
    ttl: '1h',
    staleIfError: '1m',
    cache: false,
  });
});

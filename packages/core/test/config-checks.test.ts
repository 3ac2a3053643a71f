import { changedSecrets, configFor, parseConfig, withoutSecrets, withSecrets } from '@colorcdn/core';
import { describe, expect, it } from 'vitest';

const s3 = { region: 'r', accessKeyId: 'ID', secretAccessKey: 'hush-s3' };
const one = { id: 'one', url: 'http://one.example', headers: { 'X-Key': 'hush-1' }, s3 };
const two = { url: 'http://two.example', headers: { 'X-Key': 'hush-2' } };

function configWith(service, rest = {}) {
  const services = [{ id: 'vod', hosts: ['a.example', '*.b.example'], origins: [one, two], ...service }];
  return parseConfig({ sites: [{ id: 's' }], services, ...rest });
}

describe('secrets', () => {
  const stored = configWith({ signing: { keys: [{ id: 'k', secret: 'hush-0123456789abcdef' }] } });
  const [hiddenOne, hiddenTwo] = withoutSecrets(stored).services[0].origins;
  const kept = (origins, old = stored) => withSecrets(configWith({ origins }), old).services[0].origins;

  it('are hidden, and come back from what was shown', () => {
    const shown = JSON.stringify(withoutSecrets(stored));
    expect(shown).not.toContain('hush');
    expect(withSecrets(parseConfig(JSON.parse(shown)), stored)).toStrictEqual(stored);
  });

  it('stay with their origin through a new order, a new id and a new spelling of the header', () => {
    expect(kept([hiddenTwo, { ...hiddenOne, id: 'new' }])).toEqual([two, { ...one, id: 'new' }]);
    expect(kept([{ ...two, headers: { 'x-key': null } }])[0].headers).toEqual({ 'x-key': 'hush-2' });
  });

  it('of two origins at one url go by id', () => {
    const twin = { ...one, id: 'twin', headers: { 'X-Key': 'hush-3' } };
    const old = configWith({ origins: [one, twin] });
    expect(kept([{ ...hiddenOne, id: 'twin' }, hiddenOne], old)).toEqual([twin, one]);
    expect(() => kept([{ ...hiddenOne, id: 'third' }], old)).toThrow('needs its value');
  });

  it.each([
    [{ url: 'http://other.example' }, 'headers.X-Key'],
    [{ host: 'other.example' }, 'headers.X-Key'],
    [{ headers: { 'X-Other': null } }, 'headers.X-Other'],
    [{ s3: { region: 'r', accessKeyId: 'OTHER' } }, 's3.secretAccessKey'],
  ])('do not follow %j', (change, place) => {
    expect(() => kept([{ ...hiddenOne, ...change }])).toThrow(`services[0].origins[0].${place}: `);
  });

  it('do not pass to another service', () => {
    const renamed = configWith({ id: 'other', origins: [hiddenTwo] });
    expect(() => withSecrets(renamed, stored)).toThrow('needs its value');
  });

  it('are named when they change', () => {
    const after = configWith({ origins: [two, { ...one, headers: { 'X-Key': 'hush-new' } }] });
    expect(changedSecrets(stored, after)).toEqual(['services[vod].origins[one].headers.X-Key']);
  });

  it.each([
    { headers: { 'X-Key:hush': null } },
    { headers: { 'X-Key': 'hush\n' } },
    { 'headers:hush': null },
    { s3: { ...s3, 'secretAccessKey hush': null } },
  ])('stay out of the error for %j', (change) => {
    expect(() => configWith({ origins: [{ ...one, ...change }] })).toThrow(/^(?!.*hush).*origins\[0\]/);
  });
});

describe('a service', () => {
  const paths = (...paths) => ({ match: { paths } });
  const rewrite = (from, ...globs) => [{ ...paths(...globs), rewrite: { from, to: '/' } }];

  it.each([
    [[{ match: { hosts: ['c.example'] }, ttl: '1s' }], 'match.hosts[0]: "c.example" can never match'],
    [[{ match: { hosts: ['b.example'] }, ttl: '1s' }], 'match.hosts[0]: "b.example" can never match'],
    [[{ origins: ['one', 'three'] }], 'origins[1]: the service has no origin'],
    [[paths('/a/**')], 'rules[0]: sets nothing'],
    [[{ force: true, defaultTtl: '1s' }], 'force: does nothing'],
    [
      [
        { ...paths('/a/**'), force: true },
        { ...paths('/b/**'), ttl: '1s' },
      ],
      'force: does nothing',
    ],
    [
      [
        { ...paths('**/*.ts'), force: true },
        { ...paths('**/*.mpd'), ttl: '1s' },
      ],
      'force: does nothing',
    ],
    [rewrite('/live/', '/vod/**', '/live'), 'rewrite.from: none'],
    [rewrite('/a/b/', '/a/*.ts'), 'rewrite.from: none'],
  ])('refuses the rules %j', (rules, message) => {
    expect(() => configWith({ rules })).toThrow(message);
  });

  it.each([
    [[{ match: { hosts: ['x.y.b.example', '*.example', '*.x.b.example', '*'] }, ttl: '1s' }]],
    [
      [
        { ...paths('/a/**'), force: true },
        { ...paths('**/*.ts'), ttl: '1s' },
      ],
    ],
    [
      [
        { ...paths('/{a,b}/x.ts'), force: true },
        { ...paths('/b/**'), ttl: '1s' },
      ],
    ],
    [[{ ttl: '1h' }, { ttl: '1s' }]],
    [rewrite('/live/', '**/*.m3u8')],
    [rewrite('/li', '/{vod,live}/**')],
    [rewrite('/ch1/hd', '/ch*/*/*.ts')],
    [rewrite('/%E6%98%A0/', '/映/**')],
  ])('takes the rules %j', (rules) => {
    expect(configWith({ rules }).services[0].rules).toEqual(rules);
  });

  it.each([
    [[one, { ...two, id: 'one' }], 'origins[1].id: "one" is listed twice'],
    [[two, two], 'origins[1]: has the url of an earlier origin'],
    [[{ ...one, headers: { Authorization: 'x' } }], 'headers.Authorization: is set by the signature'],
    [[{ ...two, headers: { 'Content-Length': 1 } }], 'headers.Content-Length: is set by the edge'],
    [[{ ...two, headers: { Host: 'x' } }], 'own key "host"'],
    [[{ ...two, headers: { A: 'x', a: 'y' } }], 'headers.a: is listed twice'],
  ])('refuses the origins %j', (origins, message) => {
    expect(() => configWith({ origins })).toThrow(message);
  });
});

it('a link has a capacity in bits', () => {
  const withCapacity = (capacity) =>
    configWith({}, { sites: [{ id: 'a' }, { id: 'b' }], links: [{ between: ['a', 'b'], capacity }] });
  expect(withCapacity('1.6Tbps').links[0].capacity).toBe('1.6Tbps');
  for (const wrong of ['100GB', '0Gbps', 100]) expect(() => withCapacity(wrong)).toThrow('links[0].capacity');
});

it('protocol 1 gets no wildcard, no record under one, and no secret of an origin', () => {
  const resolver = { records: [{ name: 'x.b.example', type: 'TXT', value: 'v' }] };
  const view = configFor(undefined, configWith({ hosts: ['*.b.example'] }, { resolver }));
  expect(JSON.stringify(view)).not.toMatch(/hush|b\.example/);
  expect(parseConfig(view)).toEqual(view);
});

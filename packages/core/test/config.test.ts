import { describe, expect, it } from 'vitest';
import { parseConfig } from '../src/config/config.ts';
import { HostIndex } from '../src/config/service.ts';

const service = (changes = {}) => ({
  id: 'vod',
  hosts: ['video.example'],
  origins: [{ url: 'http://origin.example' }],
  ...changes,
});

const config = (changes = {}) => ({
  sites: [{ id: 'tokyo' }, { id: 'osaka' }],
  links: [{ between: ['tokyo', 'osaka'] }],
  services: [service()],
  ...changes,
});

const withService = (changes) => ({ services: [service(changes)] });
const withNetworks = (tokyo, osaka = []) => ({
  sites: [
    { id: 'tokyo', networks: tokyo },
    { id: 'osaka', networks: osaka },
  ],
});

describe('the config', () => {
  it('fills in defaults, and reads its own output unchanged', () => {
    const parsed = parseConfig(config());
    expect(parsed).toMatchObject({
      links: [{ cost: 1 }],
      coloring: { schedule: '*/5 * * * *', reportEvery: '5s', colors: 8, refine: true, lruShare: 0.1 },
    });
    expect(parseConfig(JSON.parse(JSON.stringify(parsed)))).toEqual(parsed);
  });

  it('takes numbered sites, and names in any case or with a final dot', () => {
    const parsed = parseConfig({
      zone: 'CDN.Example.',
      sites: [{ id: 1 }, { id: '2' }],
      links: [{ between: ['1', 2] }],
      ...withService({ hosts: ['Video.CDN.Example.'] }),
    });
    expect(parsed).toMatchObject({
      zone: 'cdn.example',
      links: [{ between: ['1', '2'] }],
      services: [{ hosts: ['video.cdn.example'] }],
    });
  });

  it('lets the network of one site lie inside that of another', () => {
    expect(parseConfig(config(withNetworks(['10.0.0.0/8'], ['10.0.0.0/16']))).sites).toHaveLength(2);
  });

  it.each([
    ['coloring.colours: unknown key', { coloring: { colours: 4 } }],
    ['["a\\nb"]: unknown key', { 'a\nb': 1 }],
    ['coloring.reportEvery: must be a duration with a unit', { coloring: { reportEvery: 5 } }],
    ['coloring.reportEvery: must be a duration with a unit', { coloring: { reportEvery: '1h' } }],
    ['links[0].cost: ', { links: [{ between: ['tokyo', 'osaka'], cost: -1 }] }],
    ['links[0].between[1]: there is no site "kobe"', { links: [{ between: ['tokyo', 'kobe'] }] }],
    ['resolver.defaultSite: there is no site "kobe"', { resolver: { defaultSite: 'kobe' } }],
    ['sites[0]: site "kobe" is cut off', { sites: [{ id: 'kobe' }, ...config().sites] }],
    ['sites[2].id: "osaka" is listed twice', { sites: [...config().sites, { id: 'osaka' }] }],
    ['sites[0].networks[0]: "10.0.0.0/33" is not a CIDR', withNetworks(['10.0.0.0/33'])],
    ['sites[0].networks[0]: "10.1/16" is not a CIDR', withNetworks(['10.1/16'])],
    ['sites[1].networks[0]: "10.0.0.0/8" is listed twice', withNetworks(['10.0.0.0/8'], ['10.1.0.0/8'])],
    ['services[0].id: must be 1 to 63 letters', withService({ id: 'a:b' })],
    ['services[0].hosts[0]: "a.example:80" is not', withService({ hosts: ['a.example:80'] })],
    [
      'services[1].hosts[0]: "video.example" is listed twice',
      { services: [service(), service({ id: 'tv' })] },
    ],
    ['services[0].origins[0].url: must be an http', withService({ origins: [{ url: 'origin.example' }] })],
    [
      'services[0].origins[0].url: must be an http',
      withService({ origins: [{ url: 'http://a:b@c.example' }] }),
    ],
    [
      'services[0].origins[0].site: there is no',
      withService({ origins: [{ url: 'http://a', site: 'kobe' }] }),
    ],
    ['services[0].contentPattern: must be a folder path', withService({ contentPattern: '/films/*.ts' })],
  ])('is refused with %s', (message, changes) => {
    expect(() => parseConfig(config(changes), 'cdn.yaml')).toThrow(`cdn.yaml: ${message}`);
  });

  it('names five mistakes on one line, and counts the rest', () => {
    const changes = withNetworks(Array(12).fill('bad\n'));
    expect(() => parseConfig(config(changes))).toThrow(/^(?:[^;\n]+; ){5}and 7 more$/);
  });
});

describe('the host index', () => {
  const indexOf = (...services) => new HostIndex(parseConfig(config({ services })).services);
  const vod = service({ hosts: ['video.example', '192.0.2.1', '2001:db8::1'] });

  it.each(['video.example', 'VIDEO.Example:8080', 'video.example.:80', '192.0.2.1:80', '[2001:DB8::1]:80'])(
    'finds %s, also beside a wildcard',
    (host) => expect(indexOf(service({ id: 'rest', hosts: ['*'] }), vod).find(host)?.id).toBe('vod'),
  );

  it.each(['', '*', 'a.video.example', 'video.example.net', 'video.example:80@other', '[', 'constructor'])(
    'leaves %j to a wildcard, or to nobody',
    (host) => {
      expect(indexOf(vod).find(host)).toBeUndefined();
      expect(indexOf(vod, service({ id: 'rest', hosts: ['*'] })).find(host)?.id).toBe('rest');
    },
  );
});

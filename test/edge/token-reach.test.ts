// Which URLs get a viewer's token. In each playlist, "§" marks the places where it belongs.
import { existsSync, readFileSync } from 'node:fs';
import { makeToken, TOKEN_PREFIX } from '@colorcdn/runtime';
import { beforeAll, describe, expect, it } from 'vitest';
import { SegmentIndex } from '../../packages/edge/dist/features/prefetch/segment-index.js';
import { HOST } from '../kit/cluster.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const CASES = new URL('../../../shared/cases/playlists/', import.meta.url);
const SECRET = 'a-secret-for-the-reach-of-tokens';
const expires = Math.floor(Date.now() / 1000) + 3600;
const TOKEN = TOKEN_PREFIX + makeToken({ service: 'vod', keyId: 'k', expires, scope: '/' }, SECRET);
const signing = { keys: [{ id: 'k', secret: SECRET }] };

const base = (url: string) => `<BaseURL>${url}</BaseURL>`;
const template = (url: string) => `<SegmentTemplate media="${url}"/>`;
const level = (name: string) => (inner: string) => `<${name}>${inner}</${name}>`;
const [period, set, representation] = ['Period', 'AdaptationSet', 'Representation'].map(level);
const ADS = base('https://ads.test/');
const OWN = base(`https://${HOST}§/a/`);
const hls = (...lines: string[]) => ['#EXTM3U', ...lines, ''].join('\n');
const define = (name: string, value: string) => `#EXT-X-DEFINE:NAME="${name}",VALUE="${value}"`;

const FOREIGN = [
  '//ads.test/a',
  '/\\ads.test/a',
  '\\\\ads.test/a',
  '/\t/ads.test/a',
  'ht\ttps://ads.test/a',
  'https:ads.test/a',
  `https://${HOST}@ads.test/a`,
  `https://${HOST}\\@ads.test/a`,
  `https://user@${HOST}/a`,
  `https://${HOST}.ads.test/a`,
  `https://${HOST}:8443/a`,
  `http://${HOST}:443/a`,
  `ftp://${HOST}/a`,
];

let rig: Rig;
let steered: Rig;

beforeAll(async () => {
  rig = await startRig({ sites: ['a'], service: { signing, prefetch: { segments: 3 } } });
  steered = await startRig({
    sites: ['a', 'b'],
    service: { signing, steering: { url: 'http://127.0.0.1' } },
  });
});

async function served(name: string, text: string, { at = rig, query = '', host = HOST } = {}) {
  const { path } = at.origin.add(name, file(Buffer.from(text.replaceAll('§', ''))));
  const { body } = await view(at.edges[0], TOKEN + path + query, { host });
  return String(body).replaceAll(TOKEN, '§');
}

describe('an MPD', () => {
  it.each(
    Object.entries({
      'a foreign MPD': ADS + period(set(template('/a') + representation(''))),
      'a foreign period beside an own one': period(ADS + template('/a')) + period(template('§/a')),
      'a foreign set': period(set(ADS + template('/a')) + set(template('§/a'))),
      'a foreign list': representation(`${ADS}<SegmentList><SegmentURL media="/a"/></SegmentList>`),
      'one foreign alternative': OWN + ADS + period(template('/a')),
      'paths under a foreign base': ADS + period(base('/a/') + set(base('b/') + template('/a'))),
      'an own base under a foreign one': ADS + period(OWN + template('§/a')),
      'an own URL under a foreign base': ADS + period(template(`//${HOST}§/a`)),
      'a template with a foreign heir': set(template('/a') + representation('') + representation(ADS)),
      'a template with own heirs only': set(ADS + template('§/a') + representation(OWN)),
      'an overridden template': set(
        template('§/a') + representation('') + representation(ADS + template('/b')),
      ),
      'a base after the template': period(template('/a') + ADS),
      prefixes:
        '<d-1:Period><d-1:BaseURL>//ads.test/</d-1:BaseURL><d-1:SegmentTemplate media="/a"/></d-1:Period>',
      CDATA:
        period(base(' <![CDATA[//ads.test/]]>') + template('/a')) + period(base('\n<![CDATA[§/a?b&c]]>\n')),
      entities:
        period(base('&#104;ttps:&#x2F;/ads.test/') + template('/a')) + period(template('§&#47;a?b&amp;c')),
      comments:
        period(base('/<!-- -->/ads.test/') + template('/a')) +
        period(`<!-- ${ADS}${template('/a')} -->${base('<!-- a -->§/a/')}`),
      'xml:base': `<Period xml:base="//ads.test/">${template('/a')}</Period>`,
      'links of the document': `${ADS}<Location>§/a</Location><PatchLocation>§/b</PatchLocation><Period x:href="§/c"/>`,
      'a foreign Location': `<Location>//ads.test/a</Location>${period(template('/a'))}`,
      'a remote heir': period(`${template('/a')}<AdaptationSet xlink:href="//ads.test/a"/>`),
    }),
  )('with %s', async (_, inner) => {
    const mpd = `<?xml version="1.0"?>\r\n<MPD>${inner}</MPD>`;
    expect(await served('a.mpd', mpd)).toBe(mpd);
  });
});

it.each(FOREIGN)('%j is not the service', async (url) => {
  for (const playlist of [hls(url), `<MPD>${base(url)}${period(template('/a'))}</MPD>`])
    expect(await served('a.m3u8', playlist)).toBe(playlist);
  const fields = { location: url, 'content-location': url };
  const { path } = rig.origin.add('a', (_, response) => response.writeHead(302, fields).end());
  expect((await view(rig.edges[0], TOKEN + path)).headers).toMatchObject(fields);
});

it("the service is at the default ports and at the viewer's", async () => {
  const playlist = hls(`HTTPS://${HOST}:443§/a`, `http://${HOST}:8080§/a`, `http://${HOST}:808/a`);
  expect(await served('a.m3u8', playlist, { host: `${HOST}:8080` })).toBe(playlist);
});

describe('HLS variables', () => {
  it('get the token where they are used, and never in their values', async () => {
    const playlist = hls(
      define('film', '/a'),
      define('hd', '{$film}/hd'),
      define('ads', 'https://ads.test'),
      define('slash', '/'),
      '#EXT-X-DEFINE:IMPORT="cut"',
      '#EXT-X-MAP:URI="§{$film}/i"',
      ...['§{$hd}/0', '{$ads}{$film}/0', '/{$slash}ads.test/0', '{$cut}/0', '§/a/{$cut}/0'],
    );
    expect(await served('a.m3u8', playlist)).toBe(playlist);
  });

  it('are written out if they name the host', async () => {
    const head = [define('cdn', `https://${HOST}/a`), define('n', '0')];
    expect(await served('a.m3u8', hls(...head, '{$cdn}/{$n}'))).toBe(hls(...head, `https://${HOST}§/a/{$n}`));
  });

  it.each([
    ['%2Fa', '§{$dir}/0'],
    ['%2F%2Fads.test', '{$dir}/0'],
    [`%2F%2F${HOST}%2F%0A`, '{$dir}/0'],
  ])('take %s from the query', async (value, line) => {
    const playlist = hls('#EXT-X-DEFINE:QUERYPARAM="dir"', line);
    expect(await served('a.m3u8', playlist, { query: `?dir=${value}` })).toBe(playlist);
  });

  it.each(['master', 'media'])('are imported for prefetch when the %s playlist is read first', (first) => {
    const texts = {
      master: hls(define('cut', 'b'), '#EXT-X-STREAM-INF:BANDWIDTH=1', 'media'),
      media: hls('#EXT-X-DEFINE:IMPORT="cut"', '{$cut}/0', '{$cut}/1'),
    };
    const [orders, source] = [new SegmentIndex(), { service: 'vod', host: HOST, hosts: [HOST] }];
    const learn = (name) => orders.learn({ ...source, target: `/${name}` }, '', Buffer.from(texts[name]));
    const sighting = { ...source, target: '/b/0', kind: 'segment' };
    if (first === 'media') expect(() => learn('media')).toThrow('has no value');
    expect(orders.after(sighting, 1)).toBeUndefined();
    const lessons = [learn('master'), ...(first === 'master' ? [learn('media')] : [])];
    expect(lessons.at(-1).resumed).toEqual([sighting]);
    expect(orders.after(sighting, 1).next).toEqual([{ target: '/b/1' }]);
  });
});

describe('steering', () => {
  const ROOT = `/_colorcdn/host/${HOST}§`;

  beforeAll(() =>
    until('the edges know each other', async () =>
      (await served('a.mpd', '<MPD a="1"><Period/></MPD>', { at: steered })).includes('ContentSteering'),
    ),
  );

  it('moves nothing under a foreign base', async () => {
    const advert = period(ADS + set(template('/a')) + set(template(`https://${HOST}§/a`)));
    const text = await served('a.mpd', `<MPD a="1">${advert}${period(template('/a'))}</MPD>`, {
      at: steered,
    });
    expect(text).toContain(advert + period(template(`${ROOT}/a`)));
  });

  it.each(['&#47;/ads.test/', '\\\\ads.test/'])('makes no pathways of the base %s', async (url) => {
    const mpd = `<MPD a="1">${base(url)}<Period/></MPD>`;
    expect(await served('a.mpd', mpd, { at: steered })).toBe(mpd);
  });

  it("copies to a spare only the variables' URLs that are the service's", async () => {
    const variants = ['{$film}/v', 'h{$ads}/v'].map((uri) => `#EXT-X-STREAM-INF:BANDWIDTH=1\n${uri}`);
    const master = hls(define('film', '/a'), define('ads', 'ttps://ads.test'), ...variants);
    const lines = (await served('a.m3u8', master, { at: steered })).split('\n');
    const own = `${ROOT}{$film}/v`;
    expect(lines.filter((line) => line.endsWith('/v'))).toEqual([
      ...[own, 'h{$ads}/v'],
      ...[steered.edges[1].url + own, 'h{$ads}/v'],
    ]);
  });
});

describe.skipIf(!existsSync(CASES))('the playlists in ../shared/cases', () => {
  const read = (name: string) => readFileSync(new URL(name, CASES), 'utf8');

  it.each([
    ['foreign-base.mpd', '/films/'],
    ['define.m3u8', '{$film}'],
  ])('%s has the token before %s only', async (name, start) => {
    expect(await served(name, read(name))).toBe(read(name).replaceAll(start, `§${start}`));
  });

  it('import-media.m3u8 has segments 1 to 3 prefetched', async () => {
    const segments = [0, 1, 2, 3, 4].map((at) =>
      rig.origin.add(`/films/a/cut2/seg${at}.ts`, file(Buffer.from('segment'))),
    );
    for (const name of ['import-master.m3u8', 'import-media.m3u8'])
      await served(`/films/a/${name}`, read(name));
    await view(rig.edges[0], TOKEN + segments[0].path);
    await expect
      .poll(() => segments.map(({ requests }) => requests.length), { timeout: 10_000 })
      .toEqual([1, 1, 1, 1, 0]);
  });
});

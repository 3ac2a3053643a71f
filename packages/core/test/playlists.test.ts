import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { InputError, readPlaylist } from '../src/index.ts';

const DATA = fileURLToPath(new URL('../../../../shared/data', import.meta.url));
const read = (text) => readPlaylist(Buffer.from(text), 'http://cdn.test/a/index');
const paths = (text) => read(text).renditions[0].segments.map(({ url }) => new URL(url).pathname);
const mpd = (inner, duration = 'mediaPresentationDuration="PT5S"') =>
  `<MPD ${duration}><BaseURL>b/</BaseURL><Period><AdaptationSet>${inner}<Representation id="hd"/></AdaptationSet></Period></MPD>`;
const NUMBERED = '<SegmentTemplate initialization="$RepresentationID$" media="$Number%02d$" duration="2"/>';

test('an HLS byte range without an offset follows the one before', () => {
  const { segments } = read('#EXTM3U\n#EXT-X-BYTERANGE:5@2\nf\n#EXT-X-BYTERANGE:3\nf').renditions[0];
  expect(segments[1]).toEqual({ url: 'http://cdn.test/a/f', range: { start: 7, end: 10 } });
});

test('DASH templates, timelines and lists', () => {
  expect(paths(mpd(NUMBERED))).toEqual(['/a/b/hd', '/a/b/01', '/a/b/02', '/a/b/03']);
  const timeline = '<SegmentTimeline><S t="1" d="1" r="1"/><S d="1" r="-1"/></SegmentTimeline>';
  expect(paths(mpd(`<SegmentTemplate media="/$Time$">${timeline}</SegmentTemplate>`))).toEqual([
    '/1',
    '/2',
    '/3',
    '/4',
  ]);
  expect(paths(mpd('<SegmentList><SegmentURL media="x"/></SegmentList>'))).toEqual(['/a/b/x']);
});

test('a live template lists the newest segments that have ended', () => {
  const text = mpd(NUMBERED, 'type="dynamic" availabilityStartTime="1970-01-01T00:00:00"');
  const { renditions, followsClock } = readPlaylist(Buffer.from(text), 'http://cdn.test/', 2_000_001_999);
  const { segments } = renditions[0];
  expect([followsClock, segments.length]).toEqual([true, 301]);
  expect(segments[0]).toEqual({ url: 'http://cdn.test/b/hd', isInitialization: true });
  expect(segments.at(-1)).toEqual({ url: 'http://cdn.test/b/1000000' });
});

test.each([
  ['no end', mpd(NUMBERED, '')],
  ['more than 200000 segments', mpd(NUMBERED, 'mediaPresentationDuration="P9Y"')],
  ['line 3', '#EXTM3U\n#EXT-X-BYTERANGE:x\nf'],
  ['neither', 'hello'],
  ['"9-1" is not a byte range', mpd('<SegmentList><SegmentURL mediaRange="9-1"/></SegmentList>')],
  ['nested more than 64 deep', mpd('<a b="/>"><!-- </a> -->/>'.repeat(65))],
  ['more than 256 attributes', mpd(`<a ${'b="" '.repeat(257)}/>`)],
  ['more than 250000 elements', mpd('<!---->'.repeat(250_000))],
  [
    'stands for more than',
    mpd(`<BaseURL>${'./'.repeat(60_000)}</BaseURL>${'<Representation/>'.repeat(999)}`),
  ],
])('a refusal says "%s"', (message, text) => {
  expect(() => read(text)).toThrow(message);
});

test.skipIf(!existsSync(DATA))('public playlists are read or refused, alike with a BOM and CRLF', () => {
  const outcome = (text) => {
    try {
      return read(text);
    } catch (error) {
      if (error instanceof InputError) return 'refused';
      throw error;
    }
  };
  const texts = ['hls', 'dash']
    .flatMap((kind) =>
      readdirSync(join(DATA, kind), { recursive: true }).map((name) => join(DATA, kind, name)),
    )
    .filter((path) => /\.(m3u8|mpd)$/.test(path))
    .map((path) => readFileSync(path, 'utf8').replace(/^\uFEFF/, ''));
  const outcomes = texts.map(outcome);
  expect(texts.map((text) => outcome(`\uFEFF${text.replace(/\r?\n/g, '\r\n')}`))).toEqual(outcomes);
  expect(outcomes.filter((each) => each === 'refused').length).toBeLessThan(texts.length / 4);
});

test('an unknown code page matters in a URL, and not in a title', () => {
  const list = (title, name) =>
    readPlaylist(Buffer.from(`#EXTM3U\n#EXTINF:6,${title}\n${name}.ts\n`, 'latin1'), 'http://origin.test/a');
  expect(list('\xcc\xee\xf1', 'a').renditions[0].segments).toEqual([{ url: 'http://origin.test/a.ts' }]);
  expect(() => list('a', '\xcc\xee\xf1')).toThrow(/line 3: the text is not UTF-8/);
});

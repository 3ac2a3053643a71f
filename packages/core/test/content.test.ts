import { expect, it } from 'vitest';
import { contentId, contentName, MAX_CONTENT_NAME, pieceId } from '../src/content.ts';

it.each([
  ['/films/a/720p/7.ts', 'vod:/films/a/720p/'],
  ['/films/a/7.M4S', 'vod:/films/a/'],
  ['/7.cmfv', 'vod:/'],
  ['/films/a/index.m3u8', 'vod:/films/a/index.m3u8'],
  ['/films/a.mp4', 'vod:/films/a.mp4'],
  ['/films.ts/poster', 'vod:/films.ts/poster'],
])('counts %s as %s', (path, name) => {
  expect(contentName({ id: 'vod' }, path)).toBe(name);
});

it.each([
  ['/films/a/720p/7.ts', 'vod:/films/a/'],
  ['/films/a/poster.jpg', 'vod:/films/a/'],
  ['/films/a.mp4', 'vod:/films/a.mp4'],
  ['/filmstrips/a/b/7.ts', 'vod:/filmstrips/a/b/'],
])('counts %s as %s under the pattern /films/*/', (path, name) => {
  for (const contentPattern of ['/films/*/', '/films/*']) {
    expect(contentName({ id: 'vod', contentPattern }, path)).toBe(name);
  }
});

it('keeps long names short and apart', () => {
  const paths = Array.from({ length: 100 }, (_, n) => `/${'x'.repeat(8000)}/${n}.mp4`);
  const names = paths.map((path) => contentName({ id: 'vod' }, path));
  expect(new Set(names).size).toBe(paths.length);
  expect(Math.max(...names.map(({ length }) => length))).toBeLessThanOrEqual(MAX_CONTENT_NAME);
});

it('gives similar contents and neighboring slices distinct ids within their bits', () => {
  // Few enough that chance alone would hardly make two of 30 bits equal.
  const count = 1000;
  const contents = Array.from({ length: count }, (_, n) => contentId(`vod:/films/${n}/`));
  const pieces = Array.from({ length: count }, (_, n) => pieceId(12_345, n));
  for (const [ids, bits] of [
    [contents, 52],
    [pieces, 30],
  ]) {
    expect(new Set(ids).size).toBe(count);
    expect(ids.filter((id) => !Number.isInteger(id) || id < 0 || id >= 2 ** bits)).toEqual([]);
  }
});

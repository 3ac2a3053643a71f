import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { errorOf, photo } from '../../../test/bench/kit/photos.js';
import { cutIntoLayers, END_OF_IMAGE, HybridCache, LayerPolicy, scanEnds, TIERS } from '../src/index.ts';

const jpeg = await photo('scans', 96, 64);

describe('the scan reader', () => {
  test.each([
    ['libjpeg', {}],
    ['mozjpeg', { mozjpeg: true }],
    ['full chroma', { chromaSubsampling: '4:4:4' }],
  ])('each cut of a file by %s decodes, and the last is the original', async (_, options) => {
    const file = await photo('scans', 96, 64, options);
    const cuts = scanEnds(file).map((end) => Buffer.concat([file.subarray(0, end), END_OF_IMAGE]));
    const errors = await Promise.all(cuts.map((cut) => errorOf(cut, file)));
    expect(errors[0]).toBeGreaterThan(errors.at(-2));
    expect(errors[0]).toBeLessThan(25);
    expect(cuts.at(-1)).toEqual(file);
  });

  test('a thumbnail, fill bytes and a trailer move the cuts and add none', () => {
    const exif = Buffer.from([0xff, 0xff, 0xe1, (jpeg.length + 2) >> 8, (jpeg.length + 2) & 255, ...jpeg]);
    const file = Buffer.concat([jpeg.subarray(0, 2), exif, jpeg.subarray(2), jpeg]);
    expect(scanEnds(file)).toEqual(scanEnds(jpeg).map((end) => end + exif.length));
  });

  test('the first cut waits for every color, and restart markers are data', () => {
    const frame = 'ffc2 0011 08 0008 0008 03 011100 021100 031100';
    const scan = (component) => `ffda 0008 01 0${component}00 000000 12ff00 ffd0 34`;
    const file = Buffer.from(`ffd8${frame}${[1, 2, 3].map(scan).join('')}ffd9`.replaceAll(' ', ''), 'hex');
    expect(scanEnds(file)).toEqual([file.length - 2]);
  });

  test('a baseline or cut-off file has no scans, and a damaged one none out of bounds', async () => {
    expect(scanEnds(await photo('scans', 96, 64, { progressive: false }))).toBeUndefined();
    for (let end = 0; end < jpeg.length; end++) expect(scanEnds(jpeg.subarray(0, end))).toBeUndefined();
    const damage = fc.array(fc.tuple(fc.nat(jpeg.length - 1), fc.constantFrom(0, 1, 0xc2, 0xd9, 0xda, 0xff)));
    const tiles = (changes) => {
      const file = Buffer.from(jpeg);
      for (const [at, byte] of changes) file[at] = byte;
      const layers = cutIntoLayers(scanEnds(file) ?? [], file.length);
      return layers.every(
        ({ start, end }, at) => start < end && end === (layers[at + 1]?.start ?? file.length),
      );
    };
    fc.assert(fc.property(damage, tiles), { seed: 1, numRuns: 500 });
  });
});

describe('the layer policy', () => {
  /** Images have a layer of 10 bytes, one of 30 and one of 60. `claimOn` is the plan. */
  function cacheOf(capacity, allocation, claimOn = (_) => ({ kind: 'none' })) {
    const [images, stored] = [[], new Set()];
    const policy = new LayerPolicy(({ content }) => images[content]);
    const cache = new HybridCache({
      capacity,
      eviction: 'lru',
      claims: { lruShare: 0.3, lendsSpace: true, claimOn },
      standInFor: (victim) => policy.standInFor(victim),
      onEvict: (item) => stored.delete(item) && policy.remove(item),
    });
    function view(content) {
      images[content] ??= [10, 30, 60].map((size) => ({ content, piece: 0, size }));
      for (const [at, layer] of images[content].entries()) {
        if (stored.has(layer)) cache.touch(layer) && policy.use(layer, TIERS[at], allocation);
        else if (policy.admit(cache, layer, TIERS[at], allocation)) stored.add(layer);
        else return;
      }
    }
    const addOther = (item) => cache.admit(item) && stored.add(item);
    const held = () => images.map((image) => image.map((layer) => Number(stored.has(layer))).join(''));
    return { view, addOther, held, stored, policy };
  }

  test.each([
    ['static', [0.45, 0.55], [0.25, 0.35]],
    ['mixed', [0.65, 0.75], [0.1, 0.2]],
    ['dynamic', [0.95, 1], [0, 0.05]],
  ])('%s divides the room as stated', (allocation, ...bounds) => {
    const { view, policy, held } = cacheOf(4000, allocation);
    for (let content = 0; content < 500; content++) view(content);
    for (const [at, tier] of ['base', 'fine'].entries()) {
      expect(policy.bytesIn(tier) / 4000).toBeGreaterThanOrEqual(bounds[at][0]);
      expect(policy.bytesIn(tier) / 4000).toBeLessThanOrEqual(bounds[at][1]);
    }
    expect([held()[0], held()[499]]).toEqual(['000', '111']);
  });

  test('a cold base does not make a busy image pay for other traffic', () => {
    const { view, addOther, held } = cacheOf(1000, 'dynamic');
    for (const content of [0, 1, 2]) view(content);
    for (let turn = 0; turn < 9; turn++) addOther({ content: 100 + turn, piece: 0, size: 90 }) && view(2);
    expect(held()).toEqual(['110', '110', '111']);
  });

  test('under any plan and traffic, no layer outlives one below it and the capacity holds', () => {
    const claimOn = ({ content }) => (content % 3 ? { kind: 'none' } : { kind: 'tagged', worth: content });
    const holds = (allocation, capacity, contents) => {
      const { view, addOther, held, stored } = cacheOf(capacity, allocation, claimOn);
      for (const content of contents) {
        if (content < 20) view(content);
        else addOther({ content, piece: 0, size: 2 * content });
        expect(held().join()).not.toContain('01');
        expect([...stored].reduce((sum, { size }) => sum + size, 0)).toBeLessThanOrEqual(capacity);
      }
    };
    const inputs = [fc.constantFrom('static', 'dynamic', 'mixed'), fc.integer({ min: 5, max: 600 })];
    fc.assert(fc.property(...inputs, fc.array(fc.nat(30), { minLength: 60 }), holds), {
      seed: 1,
      numRuns: 60,
    });
  });
});

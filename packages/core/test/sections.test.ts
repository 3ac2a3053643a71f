import { describe, expect, it } from 'vitest';
import {
  CountBatch,
  contentCountSchema,
  contentId,
  Demand,
  filePosition,
  planSchema,
  taggedContents,
} from '../src/index.ts';
import { claimants, planOf, setting, viewsOf } from './plans.ts';

const MIB = 2 ** 20;
const TITLES = 30;
const SITES = ['a', 'b', 'c', 'd'];
const CHAIN = {
  sites: SITES.map((id) => ({ id })),
  links: SITES.slice(1).map((id, at) => ({ between: [SITES[at], id] })),
};

describe('the position of a file', () => {
  it.each([
    ['/t17/seg0.ts', 0],
    ['/t17/3.ts', 3],
    ['/a/720p_00042.ts', 42],
    ['/a/segment_42_720p.ts', 42],
    ['/a/chunk-stream0-00042.m4s', 42],
    ['/a/seg-42-v1-a1.ts', 42],
    ['/a/media_w1234567_42.ts', 42],
    ['/a/video=800000-180000.m4s', 180000],
    ['/live/1766599848000.m4s', undefined],
    ['/a/init.m4s', undefined],
    ['/a/3f9b2c41.ts', undefined],
    ['/a/fa920041.ts', undefined],
    ['/a/film2.mp4', 'by-slice'],
  ])('%s is %s', (path, position) => {
    expect(filePosition({}, path)).toBe(position);
  });

  it('is its number in any file that a contentPattern groups', () => {
    expect(filePosition({ contentPattern: '/films/*' }, '/films/a/hd/seg7.mp4')).toBe(7);
  });
});

/** Adds what every node's viewers fetched of a content: `viewersAt` each of its segments or slices. */
function watch(demand, content, { length, first = 0, viewersAt, bySlice = false, isFormat1 = false }) {
  const batch = new CountBatch();
  for (let at = 0; at < length; at++) {
    const delivery = {
      index: bySlice ? at : 0,
      bytes: MIB,
      size: MIB,
      fileSize: bySlice ? length * MIB : MIB,
    };
    for (let viewer = 0; viewer < viewersAt(at / length); viewer++) {
      batch.add(content, MIB);
      batch.addSlice(content, (first + at) % 2 ** 30, MIB);
      if (!isFormat1) batch.addPosition(content, bySlice ? 'by-slice' : first + at, delivery);
    }
  }
  const counts = batch.take().map((count) => contentCountSchema.parse(count));
  for (const node of SITES) demand.add(node, counts);
}

function catalog(options) {
  const demand = new Demand();
  for (let title = 1; title <= TITLES; title++) {
    const viewersAt = (share) => (share < 0.25 ? 60 : 12) / title;
    watch(demand, `vod:/${title}/`, { viewersAt, ...options });
  }
  return demand;
}

function planFor(demand, length, coloring = {}) {
  const input = setting(CHAIN, { origins: ['a'], capacity: 3 * length * MIB, ...coloring });
  return planSchema.parse(planOf({ ...input, demand: demand.contents() }));
}

/** Over all titles. */
function copiesAt(plan, position) {
  const views = viewsOf(plan);
  const pieceOf = (_, at) => ({ content: contentId(`vod:/${at + 1}/`), piece: 0, position });
  return Array.from({ length: TITLES }, pieceOf).flatMap((piece) => claimants(views, piece)).length;
}

describe('sections', () => {
  it.each([
    ['four segments from 0', { length: 4 }],
    ['four segments from 1', { length: 4, first: 1 }],
    ['a thousand segments', { length: 1000, first: 1 }],
    ['one file read by ranges', { length: 200, bySlice: true }],
  ])('give the opening of %s more copies than the end', (_, { length, first = 0, ...options }) => {
    const plan = planFor(catalog({ length, first, ...options }), length);
    expect(copiesAt(plan, first)).toBeGreaterThan(2 * copiesAt(plan, first + length - 1));
  });

  it('leave the fit, the separators and the paper’s plan as they are without positions', () => {
    const [placed, unplaced] = [false, true].map((isFormat1) => catalog({ length: 16, isFormat1 }));
    const { fit, separators, cuts } = planFor(unplaced, 16);
    expect(cuts).toBeUndefined();
    expect(planFor(placed, 16)).toMatchObject({ fit, separators });
    expect(planFor(placed, 16, { refine: false })).toEqual(planFor(unplaced, 16, { refine: false }));
  });

  it('give a reader that knows no cuts the tags of each title’s end, and count titles', () => {
    const plan = planFor(catalog({ length: 16 }), 16);
    expect(copiesAt({ ...plan, cuts: undefined }, 0)).toBe(copiesAt(plan, 15));
    expect(copiesAt(plan, 15)).toBeGreaterThan(0);
    const titles = Array.from({ length: TITLES }, (_, at) => contentId(`vod:/${at + 1}/`));
    const listed = plan.contents.filter((id) => titles.includes(id));
    expect(taggedContents(plan)).toBe(listed.length);
    expect(viewsOf(plan).get('a').contents).toEqual(listed);
  });

  it('split a file that is read by slices, but no segment', () => {
    const view = viewsOf(planFor(catalog({ length: 16 }), 16)).get('a');
    const content = contentId('vod:/1/');
    expect([view.splitsFile(content, 'by-slice'), view.splitsFile(content, 0)]).toEqual([true, false]);
    expect(view.partsOf(content).map(({ position }) => position)).toEqual([3, undefined]);
  });

  it('survive saving the demand', () => {
    const demand = catalog({ length: 16 });
    expect(planFor(Demand.fromJSON(JSON.parse(JSON.stringify(demand))), 16)).toEqual(planFor(demand, 16));
  });

  it('are not misled by one stray number', () => {
    const demand = catalog({ length: 16 });
    watch(demand, 'vod:/1/', { length: 1, first: 1_500_000, viewersAt: () => 1 });
    const parts = viewsOf(planFor(demand, 16)).get('a').partsOf(contentId('vod:/1/'));
    expect(parts.map(({ position }) => position)).toEqual([3, undefined]);
  });

  it.each([0, 1000, 2 ** 30 - 40])('keep a live channel tagged as its numbers grow from %d', (start) => {
    const demand = catalog({ length: 16 });
    for (let round = 0; round < 20; round++) {
      const first = start + 4 * round;
      watch(demand, 'vod:/live/', { length: 4, first, viewersAt: () => 400 - 10 * round });
      const next = {
        content: contentId('vod:/live/'),
        piece: 0,
        position: filePosition({}, `/live/${first + 4}.ts`),
      };
      expect(claimants(viewsOf(planFor(demand, 64)), next).length).toBeGreaterThanOrEqual(3);
      demand.decay();
    }
  });
});

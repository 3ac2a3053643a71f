import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  CountBatch,
  Demand,
  InputError,
  MAX_REPORT_BYTES,
  MAX_REPORTED_CONTENTS,
  MAX_SAMPLED_SLICES,
  pieceId,
  reportSchema,
} from '../src/index.ts';

const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);

/** The counts of one request for each slice. */
function viewing(content, slices, { object = 1, sizeOf = () => 1000 } = {}) {
  const batch = new CountBatch();
  for (const index of slices) {
    batch.add(content, sizeOf(index));
    batch.addSlice(content, pieceId(object, index), sizeOf(index));
  }
  return batch.take();
}

function demandOf(...reports) {
  const demand = new Demand();
  for (const [at, counts] of reports.entries()) demand.add(`node${at}`, counts);
  return demand;
}

describe("a content's size", () => {
  test('counts a slice once, whichever nodes saw it', () => {
    const views = fc.array(fc.array(fc.nat(MAX_SAMPLED_SLICES - 2), { minLength: 1, size: 'medium' }), {
      minLength: 1,
    });
    const sizeOf = (index) => 1 + index ** 3;
    const property = fc.property(views, (nodes) => {
      const [{ size }] = demandOf(...nodes.map((slices) => viewing('a', slices, { sizeOf }))).contents();
      expect(size).toBe([...new Set(nodes.flat())].reduce((sum, index) => sum + sizeOf(index), 0));
    });
    fc.assert(property, { seed: 6 });
  });

  test('is exact for a full sample', () => {
    const [{ size }] = demandOf(viewing('a', range(0, MAX_SAMPLED_SLICES))).contents();
    expect(size).toBe(MAX_SAMPLED_SLICES * 1000);
  });

  test('is estimated without bias for a long title, and the same however it was split', () => {
    const sizeOf = (index) => (index % 2 ? 1000 : 9000);
    const ratios = range(1, 41).map((object) => {
      const sizeFrom = (...parts) =>
        demandOf(...parts.map((part) => viewing('a', part, { object, sizeOf }))).contents()[0].size;
      const whole = sizeFrom(range(0, 2000));
      expect(sizeFrom(range(800, 2000), range(0, 1200))).toBe(whole);
      return whole / 10_000_000;
    });
    expect(ratios.reduce((sum, ratio) => sum + ratio) / ratios.length).toBeCloseTo(1, 1);
    expect(Math.max(...ratios.map((ratio) => Math.abs(ratio - 1)))).toBeLessThan(0.45);
  });

  test('stays level for a live stream, and stays known for a film that is hardly watched', () => {
    const demand = demandOf(...range(0, 20).map(() => viewing('film', range(0, 50))));
    const sizeOf = (name) => demand.contents().find(({ content }) => content === name).size;
    for (let round = 0; round < 200; round++) {
      demand.add('a', viewing('live', range(3 * round, 3 * round + 3)));
      if (round % 10 === 0) demand.add('a', viewing('film', [0]));
      demand.decay();
      expect(sizeOf('live')).toBeLessThanOrEqual(100 * 3000);
      if (round === 30) expect(sizeOf('film')).toBe(50_000);
    }
    expect(sizeOf('live')).toBeLessThanOrEqual(20 * 3000);
  });

  test('is the mean response where no slice was seen', () => {
    const counts = [{ content: 'a', requests: 4, bytes: 400, slices: [] }];
    expect(demandOf(counts).contents()).toEqual([
      { content: 'a', size: 100, requests: 4, bytesByNode: { node0: 400 } },
    ]);
  });
});

describe('decay', () => {
  test('lets new demand overtake old, and in the end forgets the old', () => {
    const demand = demandOf(viewing('old', Array(100).fill(0)));
    const round = () => {
      demand.decay();
      demand.add('a', viewing('new', Array(30).fill(0)));
    };
    range(0, 5).forEach(round);
    const [old, recent] = demand.contents();
    expect(recent.requests).toBeGreaterThan(2 * old.requests);
    range(0, 60).forEach(round);
    expect(demand.contents().map(({ content }) => content)).toEqual(['new']);
  });

  test('changes nothing without traffic, and little with a trickle', () => {
    const demand = demandOf(viewing('a', range(0, 10_000)));
    demand.decay();
    const before = demand.contents();
    for (let round = 0; round < 100; round++) demand.decay();
    expect(demand.contents()).toEqual(before);
    for (let round = 0; round < 100; round++) {
      demand.add('a', viewing('b', [0]));
      demand.decay();
    }
    expect(demand.contents()[0].requests).toBeGreaterThan(0.9 * before[0].requests);
  });
});

test("a batch's reports carry nothing over from one to the next", () => {
  const view = (batch, content, position) => {
    batch.add(content, 500);
    batch.addSlice(content, pieceId(1, position ?? 0), 1000);
    batch.addPosition(content, position, { index: 0, bytes: 500, size: 1000, fileSize: 1000 });
  };
  const used = new CountBatch();
  for (const [round, position] of [900, 3, undefined, 40, 0, 7, 2, undefined].entries()) {
    const fresh = new CountBatch();
    for (const batch of [used, fresh])
      for (const content of ['steady', `only in ${round}`]) view(batch, content, position);
    expect(Array.from(used.takeJson(), (json) => JSON.parse(json))).toEqual(fresh.take());
  }
  expect(used.take()).toEqual([]);
});

describe('a flood of names', () => {
  test('leaves a batch within the limits of a report, with the popular content counted in full', () => {
    const batch = new CountBatch();
    for (let at = 0; at < 3 * MAX_REPORTED_CONTENTS - 1; at++) {
      if (at % 5000 === 0) batch.add('popular', 10);
      batch.add(`${'語'.repeat(500)}${at}`, 10);
    }
    const contents = Array.from(batch.takeJson(), (json) => JSON.parse(json));
    const report = { node: 'a', instance: 'b', sequence: 1, contents, services: [] };
    expect(reportSchema.parse(report).contents[0]).toMatchObject({ content: 'popular', requests: 12 });
    expect(Buffer.byteLength(JSON.stringify(report))).toBeLessThan(MAX_REPORT_BYTES);
    expect(batch.take()).toEqual([]);
  }, 30_000);

  test('leaves the demand bounded, with the popular content in it', () => {
    const demand = demandOf(viewing('popular', [0, 0, 0]));
    for (let at = 0; at < 410_000; at++)
      demand.add('a', [{ content: `${at}`, requests: 1, bytes: 9, slices: [] }]);
    const contents = demand.contents();
    expect(contents.length).toBeLessThanOrEqual(400_000);
    expect(contents[0]).toMatchObject({ content: 'popular', requests: 3 });
  }, 60_000);
});

describe('saved demand', () => {
  test('carries on as if it had never been saved', () => {
    const demand = demandOf(viewing('__proto__', range(0, 500)), viewing('b', [1]));
    demand.decay();
    demand.add('constructor', viewing('b', [2]));
    const copy = Demand.fromJSON(JSON.parse(JSON.stringify(demand)));
    for (const each of [demand, copy]) each.decay();
    expect(copy.contents()).toEqual(demand.contents());
  });

  test('is the same whether its counts rest packed or not', () => {
    const positions = { bytes: 9, last: 5, deliveries: [1, 0, 0.5, 2] };
    const count = (content) => ({ content, requests: 2, bytes: 9, slices: [[7, 3]], positions });
    // Far more than stay unpacked.
    const names = range(0, 25_000).map(String);
    const demand = demandOf(names.map(count), names.map(count));
    demand.decay();
    const { contents } = demand.toJSON();
    expect(contents.at(-1)[1]).toEqual(contents[0][1]);
    expect(contents[0][1]).toMatchObject({ requests: 3.4, retired: [7, 3], positions: { last: 5 } });
    expect([...demand.jsonParts()].join('')).toBe(JSON.stringify(demand));
  }, 30_000);

  test('of another format is refused', () => {
    expect(() => Demand.fromJSON({ ...new Demand().toJSON(), format: 2 })).toThrow(InputError);
  });
});

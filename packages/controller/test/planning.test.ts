import { gzipSync } from 'node:zlib';
import { Demand } from '@colorcdn/core';
import { expect, it, vi } from 'vitest';
import { atEnd } from '../../../test/kit/cleanup.ts';
// The built class, since a worker thread can't load TypeScript.
import { Thread } from '../dist/threads/thread.js';
import { readReport } from '../src/cluster/read-report.ts';
import { encodeJson } from '../src/documents/json.ts';
import { decayCounts, foldCounts } from '../src/planning/counts.ts';
import { decodeDemand, encodeDemand } from '../src/planning/demand-json.ts';
import { report } from './fixtures.ts';

const waiting = (position) => ({ position, counts: readReport(encodeJson(report('a', position))).counts });
const requestsIn = ({ body }) =>
  Demand.fromJSON(JSON.parse(String(Buffer.from(body)))).contents()[0].requests;

it('folds no report twice if a crash left it waiting', () => {
  const first = foldCounts({ reports: [waiting(1)] });
  const second = foldCounts({ demand: first, reports: [waiting(1), waiting(2)] });
  expect(requestsIn(second)).toBe(2 * requestsIn(first));
});

it('decays the counts for a recolor, and not in a fold', () => {
  const counts = () => ({ reports: [waiting(1)] });
  expect(requestsIn(foldCounts(counts()))).toBe(report('a', 1).contents[0].requests);
  expect(requestsIn(decayCounts(counts()))).toBeLessThan(requestsIn(foldCounts(counts())));
});

function awkwardDemand() {
  const demand = new Demand();
  const positions = { bytes: 1, last: 0, deliveries: [1] };
  const names = ['}],[', '{"requests":', '"contents":[', '語'];
  for (let at = 0; at < 2000; at++) {
    const count = { content: at + names[at % 4], requests: 1, bytes: at, slices: [[at, 1]] };
    demand.add('a', [at % 3 ? count : { ...count, positions }]);
  }
  return demand;
}

it('stores the demand as its plain JSON, and reads that in stretches whatever its names hold', () => {
  const demand = awkwardDemand();
  const body = encodeDemand(demand);
  expect(String(Buffer.from(body))).toBe(JSON.stringify(demand));
  const whole = vi.spyOn(Demand, 'fromJSON');
  atEnd(() => whole.mockRestore());
  expect(decodeDemand(body).toJSON()).toEqual(demand.toJSON());
  expect(whole.mock.calls.map(([{ contents }]) => contents)).toEqual([[]]);
});

it('reads a demand that is laid out otherwise, and names the place of a fault', () => {
  const saved = awkwardDemand().toJSON();
  const { contents, ...rest } = saved;
  for (const text of [JSON.stringify(saved, null, 1), JSON.stringify({ contents, ...rest })])
    expect(decodeDemand(Buffer.from(text)).toJSON()).toEqual(saved);
  contents[1500][1].requests = -1;
  expect(() => decodeDemand(encodeJson(saved))).toThrow('contents[1500][1].requests');
});

function thread(limits) {
  const made = new Thread({ timeMs: 20_000, heapMiB: 512, ...limits });
  atEnd(() => made.close());
  return made;
}

it('leaves the caller its bytes when a large body goes to a thread', async () => {
  const body = encodeJson(report('a', 1, 20_000));
  const { length } = body;
  expect(length).toBeGreaterThan(2 ** 20);
  expect(await thread().run('readReport', body)).toEqual(readReport(body));
  expect(body).toHaveLength(length);
});

it('stops a thread at its time limit', async () => {
  await expect(thread({ timeMs: 1 }).run('foldCounts', { reports: [] })).rejects.toThrow('time limit');
});

it('stops a thread at its memory limit, and goes on with a new one', async () => {
  const small = thread({ heapMiB: 48 });
  // 90 MB of names, which a fold must hold all at once.
  const longNames = (position) =>
    JSON.stringify(report('a', position, 10_000)).replaceAll('/films/', `/${position}`.repeat(450));
  const reports = Array.from({ length: 10 }, (_, at) => ({
    position: at + 1,
    counts: gzipSync(longNames(at + 1), { level: 1 }).toString('base64'),
  }));
  await expect(small.run('foldCounts', { reports })).rejects.toThrow('memory limit of 48 MiB');
  expect(await small.run('readReport', encodeJson(report('a', 1)))).toMatchObject({ node: 'a' });
});

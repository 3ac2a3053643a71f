// Each oracle is shown a made-up observation that breaks its invariant, beside a near one that doesn't.
import { expect, it } from 'vitest';
import { File } from './library.ts';
import { failedRequest, hungFetches, leak, lostChange, oldCopy, wrongByte } from './oracles.ts';

const MIB = 2 ** 20;
const fileWith = (facts = {}) => Object.assign(new File('/a.mp4', 'a', 100), { version: 2, ...facts });
const [OLD, NEW] = [fileWith().bytes(1), fileWith().bytes(2)];

const viewing = (changes = {}) => ({
  ...{ file: fileWith(), oldestAllowed: 1, spells: [], wantedSince: 5000, startedAt: 5000, endedAt: 6000 },
  ...{ status: 200, headers: { etag: '"2"' }, body: NEW, ending: 'complete' },
  ...changes,
});
const part = { range: [10, 19], status: 206, headers: { etag: '"2"', 'content-range': 'bytes 10-19/100' } };
const stale = { headers: { etag: '"1"' }, body: OLD };
const cut = { ending: 'broken', body: NEW.subarray(0, 50) };
const refused = { ending: 'broken', status: undefined, headers: {} };
const spell = (kind, from = 0, to = 5500) => ({ spells: [{ kind, from, to }] });

it.each([
  ['a whole file', {}],
  ['a range', { ...part, body: NEW.subarray(10, 20) }],
  ['an old version that no purge has covered', stale],
  ['a viewer who leaves', { ...cut, ending: 'left' }],
  ['a break at a dead edge', { ...cut, ...spell('dead') }],
  ['a refusal at an edge that is closing', { ...refused, ...spell('closing') }],
  ['a 502 that the origin caused', { status: 502, file: fileWith({ failedAt: 5500 }) }],
  ['a break in a version that is gone', { ...stale, ...cut, body: OLD.subarray(0, 50) }],
])('nothing is wrong with %s', (_, changes) => {
  expect([wrongByte, oldCopy, failedRequest].flatMap((oracle) => oracle(viewing(changes)) ?? [])).toEqual([]);
});

it.each([
  ['two versions joined', { body: Buffer.concat([NEW.subarray(0, 60), OLD.subarray(60)]) }, /byte: at 60/],
  ['a short body that ends cleanly', { body: NEW.subarray(0, 99) }, /byte: at 99/],
  ['bad bytes before an excused break', { ...cut, body: OLD.subarray(0, 9), ...spell('dead') }, /byte: at 0/],
  ['a shifted range', { ...part, body: NEW.subarray(11, 21) }, /byte: at 10/],
  ['the whole file for a range', { range: [10, 19] }, /not "206 bytes 10-19\/100"/],
  ['a version that never was', { headers: { etag: '"3"' } }, /no version/],
  ['a purged version', { ...stale, oldestAllowed: 2 }, /old copy/],
  ['a 502', { status: 502 }, /failed request: 502/],
  ['a 502 long after the origin failed', { status: 502, file: fileWith({ failedAt: 3900 }) }, /failed/],
  ['a 502 from an edge that then dies', { status: 502, ...spell('dead') }, /failed/],
  ['a break in the current version', cut, /broken after 50 bytes/],
  ['a break at a frozen edge', { ...cut, ...spell('frozen') }, /broken/],
  ['a break at an edge that is closing', { ...cut, ...spell('closing') }, /broken/],
  ['a refusal at an edge that is back', { ...refused, ...spell('dead', 0, 4999) }, /before its head/],
  [
    'a hang, even while the origin fails',
    { ...cut, ending: 'hung', file: fileWith({ failedAt: 5500 }) },
    /hung/,
  ],
])('%s is found', (_, changes, finding) => {
  const seen = viewing(changes);
  expect(wrongByte(seen) ?? oldCopy(seen) ?? failedRequest(seen)).toMatch(finding);
});

it('a fetch that outlasts the viewers is found', () => {
  expect(hungFetches('a', 1)).toMatch(/hung/);
  expect(hungFetches('a', 0)).toBeUndefined();
});

it('a lost change is found', () => {
  const config = { services: [{ id: 'one' }, { id: 'unanswered' }] };
  expect(lostChange('a', ['one', 'two'], config)).toMatch(/a lacks two$/);
  expect(lostChange('a', ['one'], config)).toBeUndefined();
});

it('steady growth is a leak, and a warm-up with bursts is none', () => {
  const readings = (at) => Array.from({ length: 40 }, (_, index) => at(index));
  const [rising, settling] = [(step) => (at) => at * step, (at) => (Math.min(at, 15) + (at % 3) * 20) * MIB];
  expect(leak('a', 'heap', readings(rising(0.4 * MIB)))).toMatch(/leak/);
  expect(leak('a', 'buffers', readings(rising(MIB)))).toMatch(/leak/);
  expect(leak('a', 'descriptors', readings(rising(4)))).toMatch(/leak/);
  expect(leak('a', 'heap', readings(settling))).toBeUndefined();
});

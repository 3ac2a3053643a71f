import { expect, it } from 'vitest';
import { Memory } from '../../packages/edge/dist/store/memory.js';
import { TlsResponse } from '../../packages/edge/dist/transport/tls-response.js';
import { bytesOf } from '../kit/origin.ts';

const MIB = 2 ** 20;

function store(memory, size) {
  const [slice, block] = [{ block: undefined }, memory.allocate(size)];
  memory.keep(slice, block);
  memory.release(block);
  return slice;
}

it('slices make way for connections and fetches, down to 32 MiB', () => {
  const memory = new Memory(64 * MIB, () => {});
  const slices = Array.from({ length: 60 }, () => store(memory, MIB));
  const keptWith = (mib) => {
    memory.reservations.take(mib * MIB)();
    return slices.filter(({ block }) => block).length;
  };
  expect([0, 20, 500].map(keptWith)).toEqual([60, 43, 31]);
});

it("slices make way for stored objects' heads", () => {
  const memory = new Memory(64 * MIB, () => {});
  const slices = Array.from({ length: 60 }, () => store(memory, MIB));
  memory.setAsideBytes = 16 * MIB;
  memory.makeRoom(0);
  expect(slices.filter(({ block }) => block)).toHaveLength(47);
});

it('slices make way when the process is larger than the reservations explain', () => {
  const memory = new Memory(128 * MIB, () => {});
  const slices = Array.from({ length: 100 }, () => store(memory, MIB));
  const keptWith = (mib) => {
    memory.noteHeadroom(mib * MIB);
    return slices.filter(({ block }) => block).length;
  };
  expect([5, -20, -500].map(keptWith)).toEqual([100, 80, 31]);
  memory.reservations.take(60 * MIB);
  expect(memory.reservations.mustWait).toBe(false);
  expect(memory.reservations.hasRoomFor('connection')).toBe(false);
  memory.noteHeadroom(50 * MIB);
  expect(memory.reservations.hasRoomFor('connection')).toBe(false);
  for (let check = 0; check < 200; check++) memory.noteHeadroom(50 * MIB);
  expect(memory.reservations.hasRoomFor('connection')).toBe(true);
});

it('slices make way before work that the edge cannot count', () => {
  const memory = new Memory(128 * MIB, () => {});
  const slices = Array.from({ length: 100 }, () => store(memory, MIB));
  memory.noteHeadroom(30 * MIB);
  const keptWith = (mib) => {
    memory.expectGrowth(mib * MIB);
    return slices.filter(({ block }) => block).length;
  };
  const { reservableBytes } = memory;
  expect([25, 50, 50].map(keptWith)).toEqual([100, 80, 80]);
  expect(memory.reservableBytes).toBe(reservableBytes);
});

it('what slow viewers have on loan cannot be reserved until they give it back', () => {
  const memory = new Memory(256 * MIB, () => {});
  const before = memory.reservableBytes;
  const loans = Array.from({ length: 100 }, () => memory.lend(store(memory, MIB).block, 0, MIB));
  expect(loans.filter(({ block }) => block).length).toBe(64);
  expect(before - memory.reservableBytes).toBe(32 * MIB);
  for (const loan of loans) memory.giveBack(loan, true);
  expect(memory.reservableBytes).toBe(before);
});

it('transfers that wait for memory go on in their order, as far as it reaches', async () => {
  const memory = new Memory(64 * MIB, () => {});
  const { reservations } = memory;
  reservations.take(memory.reservableBytes - 2 * MIB);
  const release = reservations.take(2 * MIB);
  const waits = [60_000, 60_000, 200].map((limitMs, at) =>
    reservations.wait(limitMs).then(
      () => reservations.take(MIB) && at,
      ({ status }) => status,
    ),
  );
  release();
  expect(await Promise.all(waits)).toEqual([0, 1, 503]);
});

it.each([true, false])('an evicted block is freed once no socket can be reading it (sent: %s)', (wasSent) => {
  const memory = new Memory(MIB, () => {});
  const slice = store(memory, 100_000);
  const loan = memory.lend(slice.block, 0, 100_000);
  memory.forget(slice);
  expect(loan.bytes.length).toBe(100_000);
  memory.giveBack(loan, wasSent);
  expect(loan.bytes.length).toBe(wasSent ? 0 : 100_000);
});

it.each([
  [1, 256 * 1024],
  [2000, 16 * 1024],
])('with %i connections, %i bytes are encrypted at a time', async (connections, size) => {
  const pieces = [];
  const take = (bytes, done) => pieces.push(bytes) && setImmediate(done);
  const outlet = new TlsResponse({ write: take, end: take } as never, { connections });
  const body = bytesOf('slice', MIB - 1);
  await new Promise<void>((resolve) => outlet.end(body, resolve));
  expect(Math.max(...pieces.map(({ length }) => length))).toBe(size);
  expect(Buffer.concat(pieces).equals(body)).toBe(true);
});

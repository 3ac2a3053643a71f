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
    memory.bytesInTransit = () => mib * MIB;
    memory.makeRoom(0);
    return slices.filter(({ block }) => block).length;
  };
  expect([0, 20, 500].map(keptWith)).toEqual([60, 43, 31]);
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

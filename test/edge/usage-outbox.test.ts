import { readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createLogger } from '@colorcdn/runtime';
import { expect, it } from 'vitest';
import { UsageOutbox } from '../../packages/edge/dist/cluster/usage-outbox.js';
import { scratchDir } from '../kit/cleanup.ts';

const logger = createLogger('test', 'silent');
const row = (interval: number, bytes = 1) => ({ service: 'vod', at: interval * 300_000, bytes, requests: 1 });

async function open(dataDir: string, instance: string, slot = { index: 0, count: 1 }) {
  const outbox = new UsageOutbox({ self: { id: 'a', instance }, slot, dataDir, logger });
  await outbox.load();
  return outbox;
}

async function sentBy(outbox: UsageOutbox) {
  const batches = [];
  while (outbox.length > 0) await outbox.sendOldest(async (batch) => void batches.push(batch));
  return batches;
}

it('repeats a batch unchanged, and gathers an outage by interval', async () => {
  const outbox = await open(await scratchDir(), 'first');
  outbox.add(row(0));
  for (let minute = 0; minute < 6 * 60; minute++) {
    await expect(outbox.sendOldest(() => Promise.reject(new Error('away')))).rejects.toThrow('away');
    outbox.add(row(Math.floor(minute / 5)));
  }
  expect(await sentBy(outbox)).toMatchObject([
    { sequence: 1, rows: [row(0)] },
    { sequence: 2, rows: Array.from({ length: 72 }, (_, at) => ({ ...row(at, 5), requests: 5 })) },
  ]);
});

it('after a crash, sends what it had saved under the number that it may have been sent under', async () => {
  const dir = await scratchDir();
  const crashed = await open(dir, 'first');
  crashed.add(row(0, 10));
  await crashed.save();
  crashed.add(row(0, 5));
  const [sent] = await sentBy(crashed);
  await writeFile(join(dir, 'usage/0-damaged-1.json'), '{"format":1,');
  const next = await open(dir, 'second');
  next.add(row(0, 7));
  expect(await sentBy(next)).toEqual([
    { ...sent, rows: [row(0, 10)] },
    { ...sent, instance: 'second', rows: [row(0, 7)] },
  ]);
  await next.save();
  expect(await readdir(join(dir, 'usage'))).toEqual(['0-damaged-1.json']);
});

it('gives what each worker has left to one worker, in order, when their number changes', async () => {
  const dir = await scratchDir();
  for (const index of [0, 1, 2]) {
    const outbox = await open(dir, `w${index}`, { index, count: 3 });
    for (let at = 0; at < (index === 1 ? 22_000 : 1); at++) outbox.add(row(at));
    await outbox.save();
  }
  const namesAt = async (index: number) =>
    (await sentBy(await open(dir, 'next', { index, count: 2 }))).map(
      (batch) => `${batch.instance}/${batch.sequence}`,
    );
  expect((await namesAt(0)).sort()).toEqual(['w0/1', 'w2/1']);
  expect(await namesAt(1)).toEqual(Array.from({ length: 11 }, (_, at) => `w1/${at + 1}`));
});

it('drops the oldest batch past its limit, and goes on sending while its disk fails', async () => {
  const dir = await scratchDir();
  await writeFile(join(dir, 'usage'), 'a file in the place of the folder');
  const outbox = await open(dir, 'first');
  for (let at = 0; at <= 200_000; at++) outbox.add(row(at));
  await expect(outbox.save()).rejects.toThrow('cannot be written');
  const batches = await sentBy(outbox);
  expect([batches[0].sequence, batches.length]).toEqual([2, 100]);
});

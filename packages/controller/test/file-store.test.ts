import { appendFile, cp, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { atEnd, scratchDir } from '../../../test/kit/cleanup.ts';
import { openFileStore } from '../src/store/files/open.ts';
import { stamped, UnavailableError } from '../src/store/store.ts';
import { heartbeat, traffic } from './fixtures.ts';

const PURGE = { service: 'vod', path: '/a' };
const FILES = ['config', 'nodes', 'reports', 'purges', 'jobs'].map((name) => `${name}.jsonl`);

async function open(dir) {
  const store = await openFileStore(dir);
  atEnd(() => store.close());
  return store;
}

/** The folder as kill -9 would leave it: a copy taken while the store is open. */
async function crashedFolder() {
  const [dir, copy] = [await scratchDir(), await scratchDir()];
  const store = await open(dir);
  await store.documents.write('config', stamped('', Buffer.from('{"version":1}')), undefined);
  await store.nodes.put(heartbeat('a', { seenAt: 0 }));
  await store.reports.add({
    sender: 'a/1',
    sequence: 1,
    counts: 'c',
    traffic: { total: traffic({ bytes: 5 }) },
  });
  await store.purges.append(PURGE, 100);
  await store.jobs.add('one', { kind: 'recolor' });
  for (const file of FILES) await cp(join(dir, file), join(copy, file));
  return copy;
}

it('has everything that it acknowledged after a crash', async () => {
  const store = await open(await crashedFolder());
  expect(String((await store.documents.read('config')).body)).toBe('{"version":1}');
  expect(await store.nodes.size()).toBe(1);
  expect((await store.reports.traffic()).get('total').bytes).toBe(5);
  expect((await store.purges.after(0, 10)).purges).toEqual([{ ...PURGE, seq: 100 }]);
  expect((await store.jobs.get('one')).state).toBe('queued');
});

it('drops a torn last line and goes on after it', async () => {
  const dir = await crashedFolder();
  await appendFile(join(dir, 'purges.jsonl'), '{"service":"vo');
  const store = await openFileStore(dir);
  await store.purges.append(PURGE, 200);
  await store.close();
  expect((await (await open(dir)).purges.after(0, 10)).purges.map(({ seq }) => seq)).toEqual([100, 200]);
});

const HARMS = [
  [(text) => text.replace('"format":1', '"format":2'), 'has format 2, and this release reads 1'],
  [() => '', 'is damaged'],
  [(text) => text.replace('\n{', '\n#'), 'is damaged'],
];

it.each(FILES)('refuses a newer or damaged %s and leaves it alone', async (file) => {
  const dir = await crashedFolder();
  const sound = await readFile(join(dir, file), 'utf8');
  for (const [harm, message] of HARMS) {
    await writeFile(join(dir, file), harm(sound));
    await expect(openFileStore(dir)).rejects.toThrow(new RegExp(`${file}.*${message}`));
    expect(await readFile(join(dir, file), 'utf8')).toBe(harm(sound));
  }
});

it.each(['short', 'long'.repeat(30)])('lets one controller at a time use the folder %s', async (name) => {
  const dir = join(await scratchDir(), name);
  const first = await openFileStore(dir);
  await expect(openFileStore(dir)).rejects.toThrow('another controller is using it');
  await first.close();
  await open(dir);
});

it('is unavailable while it cannot write, and unchanged by the failed write', async () => {
  const dir = await scratchDir();
  const store = await open(dir);
  const document = stamped('', Buffer.from('{}'));
  await mkdir(join(dir, 'plan.jsonl.new'));
  await expect(store.documents.write('plan', document, undefined)).rejects.toThrow(UnavailableError);
  await rm(join(dir, 'plan.jsonl.new'), { recursive: true });
  expect(await store.documents.write('plan', document, undefined)).toBe(true);
});

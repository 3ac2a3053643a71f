import { spawnSync } from 'node:child_process';
import { mkdir, readdir, readFile, rm, stat, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { asProcess } from '../kit/edge-process.ts';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { open, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const CAPACITY = 16 * MIB;
const film = bytesOf('film', 2 * MIB + 5000);
let rig: Rig;
let edge: Rig['edges'][number];
let folder: string;

beforeAll(async () => {
  rig = await startRig({ sites: ['a'], edge: { capacity: CAPACITY } });
  [edge] = rig.edges;
  folder = join(edge.options.dataDir, 'slices-1');
});

const sliceFiles = async () =>
  (await readdir(folder, { recursive: true }).catch(() => []))
    .filter((name) => name.includes('.'))
    .map((name) => join(folder, name));
const sizes = async () =>
  Promise.all(
    (await sliceFiles()).map((path) =>
      stat(path).then(
        ({ size }) => size,
        () => 0,
      ),
    ),
  );
const isWhole = async (path: string, server: { url: string } = edge) =>
  (await view(server, path)).body.equals(film);

async function startEmpty() {
  await edge.stop();
  await rm(folder, { recursive: true, force: true });
  await edge.start();
}

const change = (edit: (bytes: Buffer) => unknown) => async (path: string) => {
  const bytes = await readFile(path);
  edit(bytes);
  await writeFile(path, bytes);
};
const DAMAGES = {
  torn: change((bytes) => bytes.fill(0, 1000, 4000)),
  'bit-flipped': change((bytes) => bytes.writeUInt8(bytes[4321] ^ 1, 4321)),
  truncated: (path: string) => truncate(path, 100),
  deleted: (path: string) => rm(path),
};

describe.each(['before a start', 'while running'])('damage %s', (when) => {
  it.each(Object.entries(DAMAGES))('%s slices are fetched again', async (_, damage) => {
    await startEmpty();
    const { path } = rig.origin.add('film.mp4', file(film));
    await view(edge, path);
    await edge.stop();
    if (when === 'while running') await edge.start().then(() => view(edge, path, { range: 'bytes=0-0' }));
    await Promise.all((await sliceFiles()).map(damage));
    if (when !== 'while running') await edge.start();

    expect((await view(edge, path, { range: 'bytes=2000-4999' })).body).toEqual(film.subarray(2000, 5000));
    expect(await isWhole(path)).toBe(true);
    expect(await edge.metric('origin_bytes_total')).toBe(film.length);
  });
});

it.each([
  ['a few bytes', 4300, 4400],
  ['most of a slice', 4300, 900_000],
])('%s of a damaged copy come from the file that has replaced it', async (_, start, end) => {
  await startEmpty();
  const resource = rig.origin.add('film.mp4', file(film));
  await view(edge, resource.path);
  await edge.stop();
  await edge.start();
  await Promise.all((await sliceFiles()).map(DAMAGES['bit-flipped']));
  const remake = bytesOf('remake', film.length);
  resource.script = file(remake, { etag: '"2"' });

  const { body } = await view(edge, resource.path, { range: `bytes=${start}-${end - 1}` });
  expect(body.equals(remake.subarray(start, end))).toBe(true);
});

it('serves without a disk, and stores again once it is back', async () => {
  await startEmpty();
  await writeFile(folder, '');
  const { path } = rig.origin.add('film.mp4', file(film));
  expect([await isWhole(path), await isWhole(path)]).toEqual([true, true]);
  await until('the failure shows', () => edge.metric('disk_failing'));
  await rm(folder);
  await until('the film is stored', async () => (await isWhole(path)) && (await sliceFiles()).length === 3);
  await until('the failure clears', async () => (await edge.metric('disk_failing')) === 0);
});

it('serves on a full disk, and makes room for newer films (needs the right to mount a tmpfs)', async ({
  skip,
}) => {
  await startEmpty();
  await mkdir(folder);
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=5m', 'tmpfs', folder]).status !== 0) skip();
  try {
    const paths = Array.from({ length: 4 }, () => rig.origin.add('film.mp4', file(film)).path);
    for (const path of paths) expect(await isWhole(path)).toBe(true);
    await until('a write fails', () => edge.metric('disk_errors_total{operation="write"'));
    await until('the last film is stored', async () => {
      const { cacheStatus } = await view(edge, paths[3]);
      return cacheStatus[0].hit && (await edge.metric('disk_failing')) === 0;
    });
  } finally {
    await edge.stop();
    spawnSync('umount', ['--lazy', folder]);
    await edge.start();
  }
});

it('fills in progress stay within the capacity, and a restart keeps what they stored', async () => {
  const rest = barrier();
  const paths = Array.from(
    { length: 16 },
    () => rig.origin.add('film.mp4', heldFile(film, 2 * MIB + 1, rest.opened)).path,
  );
  let received = 0;
  for (const path of paths) (await open(edge, path)).stream.on('data', ({ length }) => (received += length));
  await until('every fill is near its end', () => received === paths.length * (2 * MIB + 1));
  await until('the files fit', async () => (await sizes()).reduce((a, b) => a + b) <= 1.01 * CAPACITY, 3000);
  rest.open();
  await until('every fill has ended', () => received === paths.length * film.length);

  const total = await edge.metric('stored_bytes');
  expect(total).toBeGreaterThan(CAPACITY / 2);
  await edge.stop();
  await edge.start();
  expect(await edge.metric('stored_bytes')).toBe(total);
});

it('after kill -9 a stored film is a hit in its area, and a half-filled one is completed', async () => {
  await startEmpty();
  const doomed = await asProcess(rig, 0);
  const stored = rig.origin.add('film.mp4', file(film));
  const half = rig.origin.add('film.mp4', heldFile(film, 1.5 * MIB, barrier().opened));
  await view(doomed, stored.path);
  const before = (await view(doomed, stored.path)).cacheStatus;
  (await open(doomed, half.path)).stream.resume().on('error', () => {});
  await until('four slices are written', async () => (await sizes()).filter(Boolean).length === 4);
  await doomed.kill();
  half.script = file(film);
  await doomed.start();

  expect((await view(doomed, stored.path)).cacheStatus).toEqual(before);
  expect([await isWhole(stored.path, doomed), await isWhole(half.path, doomed)]).toEqual([true, true]);
  expect(stored.requests).toHaveLength(1);
});

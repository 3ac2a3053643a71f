import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statfsSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { open, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const TMPFS = 0x01021994;
const film = bytesOf('film', 12 * MIB + 5000);
/** Larger than the least memory that an edge keeps. */
const filler = Buffer.alloc(48 * MIB);

function dropFromPageCache(files: string[]) {
  execFileSync('sync', files);
  for (const each of files) execFileSync('dd', [`if=${each}`, 'iflag=nocache', 'count=0', 'status=none']);
}

describe.each([
  ['with sendfile', true],
  ['without sendfile', false],
])('%s', (_, sendfile) => {
  const isOn = sendfile && process.platform === 'linux';
  let rig: Rig;
  let edge: Rig['edges'][number];

  beforeAll(async () => {
    rig = await startRig({ sites: ['a'], edge: { memory: 1, sendfile } });
    [edge] = rig.edges;
  });

  const sliceFiles = () =>
    readdirSync(edge.options.dataDir, { recursive: true, encoding: 'utf8' })
      .filter((name) => /^slices.*\./.test(name))
      .map((name) => join(edge.options.dataDir, name));

  /** With sendfile the files are preferred. Otherwise only what has left memory is read from them. */
  async function storeFilm({ onlyOnDisk = !isOn } = {}) {
    const before = sliceFiles();
    const resource = rig.origin.add('film.mp4', file(film));
    await view(edge, resource.path);
    const files = await until('the film is on disk', () => {
      const added = sliceFiles().filter((path) => !before.includes(path));
      return added.length === 13 && added;
    });
    for (let times = 0; onlyOnDisk && times < 2; times++) {
      await view(edge, rig.origin.add('filler.mp4', file(filler)).path);
    }
    return { ...resource, files };
  }

  async function pouredBy(work: () => Promise<unknown>) {
    const before = await edge.metric('sendfile_bytes_total');
    await work();
    return (await edge.metric('sendfile_bytes_total')) - before;
  }
  const expectWhole = async (path: string) => expect((await view(edge, path)).body.equals(film)).toBe(true);

  it('sends whole files and ranges, also to a viewer who stalls or leaves', async () => {
    const { path, requests } = await storeFilm();
    const poured = await pouredBy(() => expectWhole(path));
    expect(poured > film.length / 2).toBe(isOn);

    const { body } = await view(edge, path, { range: `bytes=${MIB - 77}-${3 * MIB}` });
    expect(body.equals(film.subarray(MIB - 77, 3 * MIB + 1))).toBe(true);
    const [stalled, leaving] = [await open(edge, path), await open(edge, path)];
    leaving.stream.destroy();
    await expectWhole(path);
    expect(Buffer.concat(await stalled.stream.toArray()).equals(film)).toBe(true);
    expect(requests).toHaveLength(1);
  });

  it('sends a segment again and again on one connection', async () => {
    const segment = film.subarray(0, MIB - 9);
    const { path } = rig.origin.add('1.m4s', file(segment));
    const expectSegment = async () => expect((await view(edge, path)).body.equals(segment)).toBe(true);
    await until('its file is used', async () => (await pouredBy(expectSegment)) > 0 || !isOn);
    for (let times = 0; times < 5; times++) expect((await pouredBy(expectSegment)) > 0).toBe(isOn);
  });

  it.runIf(isOn)('sends no file that has changed since it was checked', async () => {
    const { path, files } = await storeFilm({ onlyOnDisk: true });
    await expectWhole(path);
    for (const [at, each] of files.entries()) {
      if (at % 2) truncateSync(each, 1000);
      else writeFileSync(each, readFileSync(each).fill(0, 100, 200));
    }
    await expectWhole(path);
    expect(await edge.metric('disk_errors_total')).toBeGreaterThan(10);
  });

  it.runIf(isOn)(
    'leaves a cold file to the thread pool, and returns to it when it is busy',
    async ({ skip }) => {
      skip(statfsSync(edge.options.dataDir).type === TMPFS, 'a tmpfs has no cold files');
      const { path, files } = await storeFilm();
      dropFromPageCache(files);
      const range = { range: `bytes=0-${MIB - 1}` };
      const expectStart = async () =>
        expect((await view(edge, path, range)).body.equals(film.subarray(0, MIB))).toBe(true);
      expect(await pouredBy(expectStart)).toBe(0);
      await until('the first file is used again', () => pouredBy(expectStart));
      await until('all are', async () => (await pouredBy(() => expectWhole(path))) > film.length / 2);
    },
  );
});

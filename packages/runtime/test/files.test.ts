import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { scratchDir } from '../../../test/kit/cleanup.ts';
import { MirroredDocument, prepareDataDir, StoredFile } from '../src/index.ts';
import { clientOf, recordingLogger } from './kit.ts';

describe('a stored file', () => {
  it('reads as nothing at first, and then as its last value', async () => {
    const dir = await scratchDir();
    const file = new StoredFile(join(dir, 'a.json'), 1, z.number());
    expect(await file.read()).toBeUndefined();
    for (const value of [1000, 2]) await file.write(value);
    expect(await file.read()).toBe(2);
    expect(await readFile(file.path, 'utf8')).toBe('{"format":1,"value":2}');
    expect(await readdir(dir)).toEqual(['a.json']);
  });

  it.each([
    ['{"format":1,"val', 'cannot be read'],
    ['{"format":2,"value":2}', 'has format 2, and this release reads 1'],
    ['{"format":1,"value":"two"}', 'Invalid input'],
  ])('names its path and the fault in %s', async (text, fault) => {
    const path = join(await scratchDir(), 'a.json');
    await writeFile(path, text);
    await expect(new StoredFile(path, 1, z.number()).read()).rejects.toThrow(`${path}: ${fault}`);
  });
});

it('creates a data folder, or blames --data', async () => {
  const dir = join(await scratchDir(), 'a', 'b');
  await prepareDataDir(dir);
  await writeFile(join(dir, 'file'), '');
  await expect(prepareDataDir(join(dir, 'file'))).rejects.toThrow('--data: cannot write to');
});

describe('a mirrored document', () => {
  const stamps = (plan) => ({ config: null, nodes: null, plan });

  async function setUp() {
    const original = { stamp: 'one', body: '1', downloads: 0 };
    const { client } = await clientOf((_request, response) => {
      original.downloads++;
      response.writeHead(200, { etag: `"${original.stamp}"` }).end(original.body);
    });
    const { lines, logger } = recordingLogger();
    const dataDir = await scratchDir();
    async function open() {
      const mirror = new MirroredDocument('plan', z.number(), { client, dataDir, logger });
      await mirror.load();
      return mirror;
    }
    return { original, lines, dataDir, open };
  }

  it('is downloaded once for each stamp, across a restart', async () => {
    const { original, open } = await setUp();
    expect(await (await open()).follow(stamps('one'))).toBe(true);
    const mirror = await open();
    expect([await mirror.follow(stamps('one')), mirror.value, original.downloads]).toEqual([false, 1, 1]);
    Object.assign(original, { stamp: 'two', body: '2' });
    expect([await mirror.follow(stamps('two')), mirror.value]).toEqual([true, 2]);
  });

  it('stays when the controller has none, or a bad one', async () => {
    const { original, open } = await setUp();
    const mirror = await open();
    await mirror.follow(stamps('one'));
    expect(await mirror.follow(stamps(null))).toBe(false);
    Object.assign(original, { stamp: 'two', body: '<html>' });
    await expect(mirror.follow(stamps('two'))).rejects.toThrow("the controller's /plan");
    expect([mirror.value, (await open()).value]).toEqual([1, 1]);
  });

  it('passes over a damaged copy', async () => {
    const { lines, dataDir, open } = await setUp();
    await writeFile(join(dataDir, 'plan.json'), '{');
    expect((await open()).value).toBeUndefined();
    expect(lines).toEqual([expect.stringMatching(/^ignoring .*plan\.json/)]);
  });

  it('is used while the disk fails, warns once, and is saved when the disk is back', async () => {
    const { lines, dataDir, open } = await setUp();
    const mirror = await open();
    await rm(dataDir, { recursive: true });
    for (let round = 0; round < 3; round++) await mirror.follow(stamps('one'));
    expect([mirror.value, lines]).toEqual([1, [expect.stringContaining('cannot save')]]);
    await mkdir(dataDir);
    await mirror.follow(stamps('one'));
    expect((await open()).value).toBe(1);
  });
});

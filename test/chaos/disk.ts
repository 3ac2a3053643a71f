import { spawnSync } from 'node:child_process';
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import type { Dice } from './dice.ts';

const SIZE = 32 * 2 ** 20;
const SLICES = 'slices-1';

/** A folder for an edge's `--data`. `fill` returns the function that makes room again. */
export interface SmallDisk {
  kind: string;
  data: string;
  fill(): Promise<() => Promise<unknown>>;
}

export async function smallDisk(): Promise<SmallDisk> {
  const folder = await scratchDir();
  const isMounted = spawnSync('mount', ['-t', 'tmpfs', '-o', `size=${SIZE}`, 'tmpfs', folder]).status === 0;
  return isMounted ? mountedDisk(folder) : blockedDisk(folder);
}

/** It is unmounted at once and reached through a descriptor, so it goes with this process however that ends. */
function mountedDisk(folder: string): SmallDisk {
  const descriptor = openSync(folder, 'r');
  spawnSync('umount', ['--lazy', folder]);
  atEnd(() => closeSync(descriptor));
  const root = `/proc/${process.pid}/fd/${descriptor}`;
  const ballast = join(root, 'ballast');
  async function fill() {
    await writeFile(ballast, Buffer.alloc(SIZE)).catch((error) => {
      if (error.code !== 'ENOSPC') throw error;
    });
    return () => rm(ballast);
  }
  return { kind: 'a tmpfs that is filled up', data: join(root, 'data'), fill };
}

/** Without the right to mount, a plain file takes the place of the folder of slices. */
function blockedDisk(data: string): SmallDisk {
  const [slices, aside] = [join(data, SLICES), join(data, 'aside')];
  async function fill() {
    await rm(aside, { recursive: true, force: true });
    await mkdir(aside);
    await mkdir(slices, { recursive: true });
    // The edge may make the folder again between the two steps.
    for (let turn = 0; ; turn++) {
      await rename(slices, join(aside, String(turn)));
      const isBlocked = await writeFile(slices, '').then(
        () => true,
        () => false,
      );
      if (isBlocked) return () => rm(slices);
    }
  }
  return { kind: 'no right to mount, so a file stands in the way of every write', data, fill };
}

/** Harms about a third of an edge's slice files, and returns their number. In one go: the event loop is crowded. */
export function damageSlices(data: string, dice: Dice): number {
  const root = join(data, SLICES);
  const names = existsSync(root) ? readdirSync(root, { recursive: true, encoding: 'utf8' }) : [];
  let harmed = 0;
  for (const name of names.filter((each) => each.includes('/') && dice.chance(1 / 3))) {
    try {
      harm(join(root, name), join(data, 'spare'), dice);
      harmed++;
    } catch (error) {
      if (error.code !== 'ENOENT') throw error;
    }
  }
  return harmed;
}

/** A new file takes the old one's place. Like a bad sector, that spares bytes which sendfile has given to a socket. */
function harm(path: string, spare: string, dice: Dice): void {
  const [how, place] = [dice.pick(['flip', 'flip', 'cut', 'delete']), dice.uniform()];
  const bytes = readFileSync(path);
  const position = Math.floor(place * bytes.length);
  if (how === 'flip') bytes[position] ^= 0xff;
  writeFileSync(spare, how === 'cut' ? bytes.subarray(0, position) : bytes);
  if (how === 'delete') rmSync(path);
  else renameSync(spare, path);
}

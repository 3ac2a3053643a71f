import { spawnSync } from 'node:child_process';
import { chmod, chown, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach } from 'vitest';
import { Child } from '../../kit/child.ts';
import { scratchDir } from '../../kit/cleanup.ts';
import type { Image } from './image.ts';
import { type Network, unprivileged } from './network.ts';

export interface Container {
  name: string;
  address: string;
  command: string[];
  env: Record<string, string>;
  /** From a path in the container to one on this machine. */
  mounts: Record<string, string>;
}

const USER_ID = 1000;
/** Under root, containers run as their real user, who can't write to the image. */
const USER = spawnSync(process.execPath, ['-v'], { uid: USER_ID }).status === 0 ? { uid: USER_ID } : {};

const started = new Set<Child>();

afterEach(({ task }) => {
  if (task.result?.state !== 'fail') return;
  for (const { name, output } of started) console.error(`--- ${name}\n${output.slice(-1500)}`);
});

/** Runs a container's command with its variables. Only paths, 0.0.0.0 and ports below 1024 are translated. */
export function startContainer(image: Image, network: Network, container: Container): Child {
  const { name, address, command, env, mounts } = container;
  const translate = (value: string) => {
    if (value.startsWith('/')) return mounted(mounts, value) ?? join(image.root, value);
    return value
      .replace(/(?<=^|=)0\.0\.0\.0\b/, address)
      .replace(/(?<=:)\d+$/, (port) => String(unprivileged(Number(port))));
  };
  const [program, ...args] = command.map(translate);
  const variables = {
    ...Object.fromEntries(Object.entries(env).map(([key, value]) => [key, translate(value)])),
    PATH: process.env.PATH,
    TMPDIR: join(image.root, 'tmp'),
    NODE_OPTIONS: network.nodeOptions,
  };
  const child = new Child(name, program, args, variables, USER);
  started.add(child);
  network.atEnd(() => child.kill().then(() => started.delete(child)));
  return child;
}

/** Where a container's path is on this machine, if it is in a volume. */
export function mounted(mounts: Container['mounts'], path: string): string | undefined {
  const mount = Object.keys(mounts).find((each) => `${path}/`.startsWith(`${each}/`));
  return mount && mounts[mount] + path.slice(mount.length);
}

/** A folder that containers may write to. One that exists keeps its files. */
export async function writableVolume(dir: string): Promise<string> {
  await mkdir(dir, { recursive: true });
  if (USER.uid) await chown(dir, USER.uid, USER.uid);
  return dir;
}

export const emptyVolume = async () => writableVolume(await scratchDir());

export async function volumeOf(files: Record<string, string>): Promise<string> {
  const dir = await scratchDir();
  for (const [name, text] of Object.entries(files)) await writeFile(join(dir, name), text);
  await chmod(dir, 0o755);
  return dir;
}

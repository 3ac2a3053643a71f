import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Admin } from '../../kit/admin.ts';
import { scratchDir } from '../../kit/cleanup.ts';
import { freePort } from '../../kit/ports.ts';
import { releasedProgram } from '../../kit/released.ts';
import { ServiceProcess } from '../../kit/service.ts';

type Command = 'controller' | 'edge' | 'resolver';
type Flags = Record<string, string | number | undefined>;

export const freeAddress = async () => `127.0.0.1:${await freePort()}`;

/** A service that any version can run, at one address and on one disk. */
export async function layOut(command: Command, others: Flags = {}) {
  const [address, data] = [await freeAddress(), await scratchDir()];
  const flags: Flags = { [command === 'resolver' ? 'http' : 'listen']: address, data, ...others };
  return {
    url: `http://${address}`,
    data,
    flags,
    /** `home` is a release's folder, or the checkout. */
    of: (home: string, changes: Flags = {}, env = {}) =>
      new ServiceProcess(command, { ...flags, ...changes }, env, join(home, 'bin/colorcdn.js')),
  };
}

/** The same, with a process of the first release and one of today's code. */
export async function layOutUpgrade(command: Command, others?: Flags) {
  const { url, data, flags } = await layOut(command, others);
  return {
    url,
    saved: () => readFile(join(data, 'config.json'), 'utf8').catch(() => ''),
    old: new ServiceProcess(command, flags, {}, await releasedProgram()),
    new: new ServiceProcess(command, flags),
  };
}

/** A controller, the edge `a`, the edge `b` with two workers, and a resolver. */
export async function layOutFleet(redis?: string) {
  const controller = await layOut('controller', { redis });
  const node = async () => ({ controller: controller.url, ops: await freeAddress() });
  const edge = async (id: string, workers: number) =>
    layOut('edge', { ...(await node()), id, site: id, capacity: '256MiB', workers });
  return {
    admin: new Admin(controller.url),
    controller,
    a: await edge('a', 1),
    b: await edge('b', 2),
    resolver: await layOut('resolver', { ...(await node()), dns: await freeAddress() }),
  };
}

export type Fleet = Awaited<ReturnType<typeof layOutFleet>>;
export const MEMBERS = ['controller', 'a', 'b', 'resolver'] as const;

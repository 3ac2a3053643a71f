// Shares the process's limit on open files among its users, so that none of them can starve the others.
import { readFile } from 'node:fs/promises';
import { InputError } from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';
import { MAX_OPEN_SLICE_FILES } from '../store/slice-file.ts';
import { MAX_WARM_FILES } from '../store/warm-files.ts';
import { MAX_FETCHES } from '../upstream/fetch-pools.ts';
import { DEFAULT_MAX_CONNECTIONS } from './limits.ts';

/** For Node itself, listeners, threads, the controller, health checks and the slices being read or written. */
const OWN_DESCRIPTORS = 64 + MAX_OPEN_SLICE_FILES;
const LEAST_LIMIT = 2 * OWN_DESCRIPTORS;
/** Each connection leaves one for fetches and files. A worker's may also need both ends of a socket to another worker. */
const PER_CONNECTION = { alone: 1, asWorker: 3, left: 1 };
/** Of what the connections leave. The last eighth is for idle connections to origins and peers. */
const SHARES = { fetches: 1 / 2, warmFiles: 1 / 4, arrivals: 1 / 8 };

export interface DescriptorShares {
  connections: number;
  /** Connections with those that are shaking hands or being refused. */
  sockets: number;
  fetches: number;
  warmFiles: number;
}

/** Node has raised it to the hard limit. Only Linux tells it cheaply. */
export async function readOpenFileLimit(): Promise<number> {
  const limits = await readFile('/proc/self/limits', 'latin1').catch(() => '');
  return Number(/^Max open files +(\d+)/m.exec(limits)?.[1] ?? Infinity);
}

/** Warns if the connections don't fit. */
export function shareDescriptors(
  limit: number,
  maxConnections: number | undefined,
  isWorker: boolean,
  logger: Logger,
): DescriptorShares {
  if (limit < LEAST_LIMIT)
    throw new InputError(
      `the limit on open files is ${limit}, and an edge needs ${LEAST_LIMIT}: raise ulimit -n`,
    );
  const wanted = maxConnections ?? DEFAULT_MAX_CONNECTIONS;
  const each = isWorker ? PER_CONNECTION.asWorker : PER_CONNECTION.alone;
  const free = limit - OWN_DESCRIPTORS;
  const connections = Math.min(wanted, Math.floor(free / (each + PER_CONNECTION.left)));
  if (connections < wanted) {
    const needed = OWN_DESCRIPTORS + wanted * (each + PER_CONNECTION.left);
    logger.warn(
      `the limit of ${limit} open files allows ${connections} connections, not ${wanted}: ` +
        `raise ulimit -n to ${needed}, or lower --max-connections`,
    );
  }
  const partOfRest = (share: number) => Math.floor((free - connections * each) * share);
  return {
    connections,
    sockets: connections + partOfRest(SHARES.arrivals),
    fetches: Math.min(MAX_FETCHES, partOfRest(SHARES.fetches)),
    warmFiles: Math.min(MAX_WARM_FILES, partOfRest(SHARES.warmFiles)),
  };
}

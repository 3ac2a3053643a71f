import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Config, Purge, PurgeRequest } from '@colorcdn/core';
import { Problem } from '../problem.ts';
import { type Store, UnavailableError } from '../store/store.ts';
import type { Member, Registry } from './registry.ts';

const CHECK_EVERY_MS = 100;
const PURGE_TIMEOUT_MS = 120_000;
const MAX_NAMED_NODES = 5;

/** Logs the purge, from where heartbeats carry it to the edges, and returns the id of the job that watches it. */
export async function requestPurge(store: Store, config: Config, request: PurgeRequest): Promise<string> {
  if (!config.services.some(({ id }) => id === request.service)) {
    throw new Problem(400, `purge: service: there is no service "${request.service}"`);
  }
  const id = randomUUID();
  const seq = await store.purges.append(request, Date.now());
  await store.jobs.add(id, { kind: 'purge', purge: { ...request, seq } });
  return id;
}

export function purgeProgress({ seq }: Purge, members: readonly Member[]) {
  return members.map(({ id, state, purgeSeq }) => ({ id, state, applied: purgeSeq >= seq }));
}

/** Resolves once every live node has applied the purge. The others catch up before they serve again. */
export async function awaitPurge(
  registry: Registry,
  purge: Purge,
  stopping: AbortSignal,
  timeoutMs = PURGE_TIMEOUT_MS,
): Promise<void> {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    const reason = await whyNotDone(registry, purge);
    if (!reason) return;
    if (performance.now() > deadline) throw new Error(`after ${timeoutMs / 1000} s, ${reason}`);
    await sleep(CHECK_EVERY_MS, undefined, { signal: stopping });
  }
}

async function whyNotDone(registry: Registry, purge: Purge): Promise<string | undefined> {
  const laggards = (members: Member[]) =>
    purgeProgress(purge, members).filter(({ state, applied }) => state !== 'down' && !applied);
  try {
    // The shared snapshot is cheap to poll, but may predate a node's return.
    let waiting = laggards((await registry.snapshot()).members);
    if (waiting.length === 0) waiting = laggards(await registry.members());
    if (waiting.length === 0)
      return registry.knowsAllNodes ? undefined : 'some nodes may not have been heard yet';
    const named = waiting.slice(0, MAX_NAMED_NODES).map(({ id }) => id);
    return `${waiting.length} of the live nodes have not applied the purge: ${named.join(', ')}`;
  } catch (error) {
    if (error instanceof UnavailableError) return error.message;
    throw error;
  }
}

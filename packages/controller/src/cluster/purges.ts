import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Config, Purge, PurgeRequest } from '@colorcdn/core';
import { Problem } from '../problem.ts';
import { type Store, UnavailableError } from '../store/store.ts';
import type { Member, Registry } from './registry.ts';
import { mayBeServing, type SilentNodes } from './silent-nodes.ts';

const CHECK_EVERY_MS = 100;
const PURGE_TIMEOUT_MS = 120_000;
/** For a job that has spent its time in the queue, or at a controller that died. */
const LEAST_TIMEOUT_MS = 15_000;
const MAX_NAMED_NODES = 5;

interface Fleet {
  registry: Registry;
  silentNodes: SilentNodes;
}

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

/** Counted from the request, so that purges don't pile up behind one node that is locked out. */
export function purgeTimeLeft(createdAt: number): number {
  return Math.min(PURGE_TIMEOUT_MS, Math.max(LEAST_TIMEOUT_MS, createdAt + PURGE_TIMEOUT_MS - Date.now()));
}

/** Resolves once every live node has applied the purge. The others catch up before they serve again. */
export async function awaitPurge(
  fleet: Fleet,
  purge: Purge,
  stopping: AbortSignal,
  timeoutMs = PURGE_TIMEOUT_MS,
): Promise<void> {
  const startedAt = performance.now();
  for (;;) {
    const reason = await whyNotDone(fleet, purge, startedAt).catch((error) => {
      if (error instanceof UnavailableError) return error.message;
      throw error;
    });
    if (!reason) return;
    if (performance.now() - startedAt > timeoutMs) throw new Error(`${reason}; the purge stays in force`);
    await sleep(CHECK_EVERY_MS, undefined, { signal: stopping });
  }
}

async function whyNotDone({ registry, silentNodes }: Fleet, { seq }: Purge, startedAt: number) {
  const isHeardAndBehind = ({ state, purgeSeq }: Member) => state !== 'down' && purgeSeq < seq;
  // The shared snapshot is cheap to poll, but may predate a node's return.
  let { members } = await registry.snapshot();
  if (!members.some(isHeardAndBehind)) members = await registry.members();
  if (members.some(isHeardAndBehind))
    return describeLag(members.filter(isHeardAndBehind).map(({ id }) => id));
  if (!registry.knowsAllNodes) return 'some nodes may not have been heard yet';

  // An earlier probe would miss a node that started between it and the purge.
  const check = async (node: Member) => ({ node, result: await silentNodes.check(node, startedAt) });
  const checked = await Promise.all(members.filter(({ purgeSeq }) => purgeSeq < seq).map(check));
  const owed = checked.filter(({ result }) => (result.purgeSeq ?? 0) < seq);
  const live = owed.filter(({ node, result }) => mayBeServing(node, result));
  if (live.length > 0) return describeLag(live.map(({ node, result }) => `${node.id} (${result.condition})`));
  // An edge that returns while no controller answers can learn of the purge only from a peer that has it.
  return owed.length > 0 && owed.length === members.length ? 'no node has applied the purge' : undefined;
}

function describeLag(nodes: string[]): string {
  const named = nodes.slice(0, MAX_NAMED_NODES).join(', ');
  return `${nodes.length} of the live nodes have not applied the purge: ${named}`;
}

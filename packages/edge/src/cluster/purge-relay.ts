// Every live edge has applied each finished purge. So an edge that can't reach a controller learns them from its peers.

import {
  type Directory,
  heartbeatReplySchema,
  MAX_PURGES_PER_HEARTBEAT,
  PURGE_SEQ_FIELD,
} from '@colorcdn/core';
import type { SignedRoute } from '../request/routes.ts';
import type { Purges } from '../store/purges.ts';
import type { Peer } from '../upstream/peer.ts';
import { PURGES_PATH } from '../upstream/peer-protocol.ts';
import type { Upstream } from '../upstream/upstream.ts';

const TIMEOUT_MS = 1500;
const MAX_ANSWER_BYTES = 16 * 2 ** 20;

const answerSchema = heartbeatReplySchema.pick({ purges: true, purgeFloor: true });

/** Asks up to `count` peers, chosen at random. Resolves once each has answered or failed. */
export async function askPeersForPurges(
  { self, peers }: Upstream,
  directory: Directory,
  purges: Purges,
  count: number,
): Promise<void> {
  const candidates = directory.nodes
    .filter(({ id }) => id !== self.id)
    .flatMap(({ id }) => peers.get(id) ?? [])
    .map((peer) => ({ peer, place: Math.random() + (peer.isUsable ? 0 : 1) }));
  const chosen = candidates.sort((a, b) => a.place - b.place).slice(0, count);
  await Promise.allSettled(chosen.map(({ peer }) => askPeer(purges, peer)));
}

async function askPeer(purges: Purges, peer: Peer): Promise<void> {
  const deadline = performance.now() + TIMEOUT_MS;
  const timeouts = { headersTimeout: TIMEOUT_MS, bodyTimeout: TIMEOUT_MS };
  for (let hasMore = true; hasMore && performance.now() < deadline; ) {
    const headers = { [PURGE_SEQ_FIELD]: String(purges.seq) };
    const download = await peer.server.afresh(
      peer.sign({ method: 'GET', path: PURGES_PATH, headers, ...timeouts }),
    );
    const answer = answerSchema.parse(await download.json(MAX_ANSWER_BYTES));
    purges.apply(answer);
    hasMore = answer.purges.length === MAX_PURGES_PER_HEARTBEAT;
  }
}

export function purgesRoute(purges: Purges): SignedRoute {
  return { from: 'peer', answer: ({ headers }) => purges.after(Number(headers[PURGE_SEQ_FIELD])) };
}

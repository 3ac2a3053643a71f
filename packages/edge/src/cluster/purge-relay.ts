// Every live edge has applied each finished purge. So an edge that can't reach a controller learns them from its peers.
import { json } from 'node:stream/consumers';
import { heartbeatReplySchema, MAX_PURGES_PER_HEARTBEAT, messageOf } from '@colorcdn/core';
import { HttpError } from '../http/errors.ts';
import type { Parts } from '../parts.ts';
import type { ClientRequest } from '../request/client.ts';
import type { Reply } from '../request/reply.ts';
import { sendText } from '../request/synthetic.ts';
import type { Peer } from '../upstream/peer.ts';
import { PURGE_SEQ_FIELD, PURGES_PATH } from '../upstream/peer-protocol.ts';

const TIMEOUT_MS = 1500;

const answerSchema = heartbeatReplySchema.pick({ purges: true, purgeFloor: true });

/** Asks up to `count` peers, chosen at random. Resolves once each has answered or failed. */
export async function askPeersForPurges(parts: Parts, count: number): Promise<void> {
  const candidates = parts.view.directory.nodes
    .filter(({ id }) => id !== parts.self.id)
    .flatMap(({ id }) => parts.upstream.peers.get(id) ?? [])
    .map((peer) => ({ peer, place: Math.random() + (peer.isUsable ? 0 : 1) }));
  const chosen = candidates.sort((a, b) => a.place - b.place).slice(0, count);
  await Promise.allSettled(chosen.map(({ peer }) => askPeer(parts, peer)));
}

async function askPeer({ purges }: Parts, peer: Peer): Promise<void> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  for (let hasMore = true; hasMore; ) {
    const headers = { [PURGE_SEQ_FIELD]: String(purges.seq) };
    const { body } = await peer.server.afresh((client) =>
      client.request(peer.sign({ method: 'GET', path: PURGES_PATH, headers, signal })),
    );
    const answer = answerSchema.parse(await json(body));
    purges.apply(answer);
    hasMore = answer.purges.length === MAX_PURGES_PER_HEARTBEAT;
  }
}

export function answerPurges({ authenticator, purges }: Parts, request: ClientRequest, reply: Reply): void {
  try {
    if (!authenticator.isFrom('peer', request)) throw new HttpError(403, 'only a peer may read the purges');
    sendText(reply, 200, [], JSON.stringify(purges.after(Number(request.headers[PURGE_SEQ_FIELD]))));
  } catch (error) {
    sendText(reply, error instanceof HttpError ? error.status : 500, [], messageOf(error));
  }
}

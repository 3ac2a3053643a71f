import { type Directory, PREWARM_FIELD, signsRequests } from '@colorcdn/core';
import {
  DIGEST_FIELD,
  type Logger,
  MAX_CLOCK_SKEW_SECONDS,
  matchesSecret,
  prewarmProof,
  RequestSigner,
  type Sender,
  SIGNATURE_FIELD,
} from '@colorcdn/runtime';
import { HttpError } from '../http/errors.ts';
import { PEER_FIELD, PURGES_PATH, peerProof } from '../upstream/peer-protocol.ts';
import type { ClientRequest } from './client.ts';

const SKEW_WARNING_EVERY_MS = 60_000;
/** An edge that is cut off from the controller is listed as down, but serves on, and learns purges from its peers. */
const PURGE_RELAY_GRACE_MS = 24 * 60 * 60 * 1000;

/**
 * Tells the requests of peers and of the controller from those of viewers. Nodes of protocol 1 send a constant proof
 * in place of a signature. Anyone who has seen it can use it, so it counts only while the directory has such a node.
 */
export class Authenticator {
  readonly #nodeId: string;
  readonly #logger: Logger;
  readonly #senders: Record<Sender, { signers: RequestSigner[]; proofField: string; proofs: string[] }>;
  #oldNodes: 'none' | 'down' | 'live' = 'none';
  #oldNodesChangedAt = 0;
  #warnedAt = -Infinity;

  constructor(nodeId: string, clusterToken: string, logger: Logger, extraClusterToken?: string) {
    this.#nodeId = nodeId;
    this.#logger = logger;
    const tokens = extraClusterToken ? [clusterToken, extraClusterToken] : [clusterToken];
    const signersOf = (sender: Sender) => tokens.map((token) => new RequestSigner(token, sender));
    this.#senders = {
      peer: { signers: signersOf('peer'), proofField: PEER_FIELD, proofs: tokens.map(peerProof) },
      controller: {
        signers: signersOf('controller'),
        proofField: PREWARM_FIELD,
        proofs: tokens.map(prewarmProof),
      },
    };
  }

  /** An old controller lists every node as old. This edge's own entry then counts, whatever state it was last in. */
  follow({ nodes }: Directory): void {
    const old = nodes.filter((node) => !signsRequests(node));
    const isLive = old.some(({ id, state }) => state !== 'down' || id === this.#nodeId);
    const oldNodes = isLive ? 'live' : old.length > 0 ? 'down' : 'none';
    if (oldNodes !== this.#oldNodes) this.#oldNodesChangedAt = performance.now();
    this.#oldNodes = oldNodes;
  }

  /**
   * False for a request with no claim to be the sender's. A claim that fails throws an HttpError, so that a node which
   * made it in good faith goes around this one, and is not served as a viewer. Read a body with `readJsonBody`.
   */
  isFrom(sender: Sender, request: ClientRequest): boolean {
    const { signers, proofField, proofs } = this.#senders[sender];
    const { headers, url } = request;
    if (headers[SIGNATURE_FIELD] !== undefined) {
      this.#checkSignature(signers, request);
      return true;
    }
    const given = headers[proofField];
    if (typeof given !== 'string' || !proofs.some((proof) => matchesSecret(given, proof))) return false;
    if (this.#takesProofAt(url)) return true;
    throw new HttpError(
      'node-unauthenticated',
      'the request must be signed, since no node of an older release is up',
    );
  }

  #checkSignature(signers: RequestSigner[], { method, url, headers, client, body }: ClientRequest): void {
    let signedAt: number | undefined;
    for (const signer of signers) signedAt ??= signer.signedAt(this.#nodeId, { method, path: url, headers });
    if (signedAt === undefined || (body && !headers[DIGEST_FIELD]))
      throw new HttpError('node-unauthenticated', 'the signature is not for this request at this node');
    const skewSeconds = signedAt - Math.floor(Date.now() / 1000);
    if (Math.abs(skewSeconds) <= MAX_CLOCK_SKEW_SECONDS) return;

    const distance = `${Math.abs(skewSeconds)} s ${skewSeconds > 0 ? 'ahead of' : 'behind'}`;
    const reason = `clock skew: the signature is ${distance} this node's clock, and ${MAX_CLOCK_SKEW_SECONDS} s are allowed`;
    if (performance.now() - this.#warnedAt >= SKEW_WARNING_EVERY_MS) {
      this.#warnedAt = performance.now();
      this.#logger.warn({ client, skewSeconds }, `refusing a node's requests for ${reason}`);
    }
    throw new HttpError('clock-skew', reason);
  }

  #takesProofAt(url: string): boolean {
    if (this.#oldNodes !== 'down') return this.#oldNodes === 'live';
    return url === PURGES_PATH && performance.now() - this.#oldNodesChangedAt < PURGE_RELAY_GRACE_MS;
  }
}

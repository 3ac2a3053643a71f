import { type DirectoryNode, FULL_FIELD, HEALTH_PATH, signsRequests } from '@colorcdn/core';
import type { Logger, RequestSigner, Trust } from '@colorcdn/runtime';
import type { Fields } from '../http/fields.ts';
import { isOwnShortage } from './blame.ts';
import type { Download } from './download.ts';
import type { Outgoing } from './outgoing.ts';
import { PEER_FIELD } from './peer-protocol.ts';
import { UpstreamServer } from './server.ts';

const MAX_HEADER_BYTES = 64 * 1024;
const SILENCE_MS = 750;
const PROBE_TIMEOUT_MS = 1500;
/** How long a peer counts as busy after it has said so. */
const BUSY_MS = 10_000;

/** What this edge shows to be a peer. */
export interface PeerCredentials {
  readonly signer: RequestSigner;
  readonly peerProof: string;
}

type PeerRequest = Outgoing & { headers: Fields };

/**
 * Another edge. A peer that waits for a slow origin is as silent as a frozen one, so silence leads to a health
 * check, and only a failed check ends the requests in progress.
 */
export class Peer {
  readonly server: UpstreamServer;
  node: DirectoryNode;
  readonly #credentials: PeerCredentials;
  readonly #logger: Logger;
  #reachable = true;
  #requests = 0;
  #heardAt = 0;
  #probing = false;
  #busyUntil = 0;

  constructor(node: DirectoryNode, credentials: PeerCredentials, logger: Logger, trust: Trust) {
    this.node = node;
    this.#credentials = credentials;
    this.server = new UpstreamServer(node.url, MAX_HEADER_BYTES, trust);
    this.#logger = logger;
  }

  get isUsable(): boolean {
    return this.#reachable && this.node.state === 'up';
  }

  get isIdle(): boolean {
    return this.#requests === 0;
  }

  /** It is near its limits, and is best asked by its neighbors alone. */
  get isBusy(): boolean {
    return performance.now() < this.#busyUntil;
  }

  async request(request: PeerRequest): Promise<Download> {
    const download = await this.server.request(this.sign(request));
    if (download.headers[FULL_FIELD]) this.#busyUntil = performance.now() + BUSY_MS;
    return download;
  }

  /** A peer that is listed as old gets the signature too, since it may have been upgraded a moment ago. */
  sign<Request extends PeerRequest>(request: Request): Request {
    const { signer, peerProof } = this.#credentials;
    const body = typeof request.body === 'string' ? request.body : undefined;
    const headers = { ...request.headers, ...signer.sign(this.node, { ...request, body }) };
    if (!signsRequests(this.node)) headers[PEER_FIELD] = peerProof;
    return { ...request, headers };
  }

  begin(): void {
    if (this.#requests++ === 0) this.hear();
  }

  hear(): void {
    this.#heardAt = performance.now();
  }

  end(): void {
    this.#requests--;
  }

  /** No request goes to the peer until it passes a health check. */
  suspect(reason: string): void {
    if (this.#reachable) this.#logger.warn(`going around peer ${this.node.id}: ${reason}`);
    this.#reachable = false;
  }

  /** Called a few times a second. */
  watch(): void {
    const matters = this.#requests > 0 || (!this.#reachable && this.node.state === 'up');
    if (matters && !this.#probing && performance.now() - this.#heardAt > SILENCE_MS) void this.#probe();
  }

  async #probe(): Promise<void> {
    this.#probing = true;
    const startedAt = performance.now();
    try {
      (
        await this.server.afresh({ method: 'GET', path: HEALTH_PATH, headersTimeout: PROBE_TIMEOUT_MS })
      ).close();
      if (!this.#reachable) this.#logger.info(`peer ${this.node.id} answers again`);
      this.#reachable = true;
    } catch (error) {
      if (!isOwnShortage(error)) this.suspect('it fails its health check');
      // A peer that is shutting down refuses new connections, but still finishes its transfers.
      if (this.#heardAt < startedAt && performance.now() - startedAt >= PROBE_TIMEOUT_MS / 2)
        this.server.cutOff();
    }
    this.hear();
    this.#probing = false;
  }
}

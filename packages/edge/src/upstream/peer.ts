import type { DirectoryNode } from '@colorcdn/core';
import type { Logger, Trust } from '@colorcdn/runtime';
import { HEALTH_PATH } from './peer-protocol.ts';
import { UpstreamServer } from './server.ts';

const MAX_HEADER_BYTES = 64 * 1024;
const SILENCE_MS = 750;
const PROBE_TIMEOUT_MS = 1500;

/**
 * Another edge. A peer that waits for a slow origin is as silent as a frozen one, so silence leads to a health
 * check, and only a failed check ends the requests in progress.
 */
export class Peer {
  readonly server: UpstreamServer;
  node: DirectoryNode;
  readonly #logger: Logger;
  #reachable = true;
  #requests = 0;
  #heardAt = 0;
  #probing = false;

  constructor(node: DirectoryNode, logger: Logger, trust: Trust) {
    this.node = node;
    this.server = new UpstreamServer(node.url, MAX_HEADER_BYTES, trust);
    this.#logger = logger;
  }

  get isUsable(): boolean {
    return this.#reachable && this.node.state === 'up';
  }

  get isIdle(): boolean {
    return this.#requests === 0;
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
      const signal = AbortSignal.timeout(PROBE_TIMEOUT_MS);
      const { body } = await this.server.afresh((client) =>
        client.request({ method: 'GET', path: HEALTH_PATH, signal }),
      );
      await body.dump();
      if (!this.#reachable) this.#logger.info(`peer ${this.node.id} answers again`);
      this.#reachable = true;
    } catch {
      this.suspect('it fails its health check');
      // A peer that is shutting down refuses new connections, but still finishes its transfers.
      if (this.#heardAt < startedAt && performance.now() - startedAt >= PROBE_TIMEOUT_MS / 2)
        this.server.cutOff();
    }
    this.hear();
    this.#probing = false;
  }
}

import type { Directory } from '@colorcdn/core';
import type { Logger, Trust } from '@colorcdn/runtime';
import { Peer, type PeerCredentials } from './peer.ts';

const WATCH_EVERY_MS = 250;

/** The other edges, as the controller lists them. */
export class Peers {
  readonly #credentials: PeerCredentials;
  readonly #logger: Logger;
  readonly #trust: Trust;
  readonly #byId = new Map<string, Peer>();
  /** Includes those that have left the directory, until their last request ends. */
  readonly #watched = new Set<Peer>();
  readonly #timer = setInterval(() => this.#watch(), WATCH_EVERY_MS).unref();

  constructor(credentials: PeerCredentials, logger: Logger, trust: Trust) {
    this.#credentials = credentials;
    this.#trust = trust;
    this.#logger = logger;
  }

  get(id: string): Peer | undefined {
    return this.#byId.get(id);
  }

  follow({ nodes }: Directory): void {
    const before = new Map(this.#byId);
    this.#byId.clear();
    for (const node of nodes) {
      const known = before.get(node.id);
      const peer =
        known?.node.url === node.url
          ? Object.assign(known, { node })
          : new Peer(node, this.#credentials, this.#logger, this.#trust);
      this.#byId.set(node.id, peer);
      this.#watched.add(peer);
    }
  }

  close(): void {
    clearInterval(this.#timer);
    for (const peer of this.#watched) peer.server.cutOff();
  }

  #watch(): void {
    for (const peer of this.#watched) {
      if (this.#byId.get(peer.node.id) === peer || !peer.isIdle) {
        peer.watch();
      } else {
        peer.server.cutOff();
        this.#watched.delete(peer);
      }
    }
  }
}

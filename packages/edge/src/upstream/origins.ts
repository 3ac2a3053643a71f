import type { Origin, Service } from '@colorcdn/core';
import type { Logger, Trust } from '@colorcdn/runtime';
import { UpstreamServer } from './server.ts';

const MAX_HEADER_BYTES = 32 * 1024;
/** How long a failed origin is tried after the others. */
const DISFAVOR_MS = 10_000;

export class OriginServer {
  readonly server: UpstreamServer;
  /** What goes before a request's path. */
  readonly basePath: string;
  readonly #url: string;
  readonly #logger: Logger;
  #failedAt = -Infinity;
  #loggedAt = -Infinity;

  constructor(url: string, logger: Logger, trust: Trust) {
    this.server = new UpstreamServer(url, MAX_HEADER_BYTES, trust);
    this.basePath = new URL(url).pathname.replace(/\/+$/, '');
    this.#url = url;
    this.#logger = logger;
  }

  /** For how many more milliseconds it is tried after the others. */
  get disfavor(): number {
    return Math.max(0, this.#failedAt + DISFAVOR_MS - performance.now());
  }

  noteFailure(reason: string): void {
    this.#failedAt = performance.now();
    if (this.#failedAt - this.#loggedAt < DISFAVOR_MS) return;
    this.#logger.warn({ origin: this.#url }, `the origin failed: ${reason}`);
    this.#loggedAt = this.#failedAt;
  }
}

/** The servers behind the origins in the config. */
export class Origins {
  readonly #logger: Logger;
  readonly #trust: Trust;
  readonly #byUrl = new Map<string, OriginServer>();

  constructor(logger: Logger, trust: Trust) {
    this.#trust = trust;
    this.#logger = logger;
  }

  serverOf({ url }: Origin): OriginServer {
    const server = this.#byUrl.get(url) ?? new OriginServer(url, this.#logger, this.#trust);
    this.#byUrl.set(url, server);
    return server;
  }

  /** The order in which to try a service's origins: the nearest, then as listed, then those that failed, the latest last. */
  inOrder({ origins }: Service, nearest: number): Origin[] {
    const place = (origin: Origin) =>
      this.serverOf(origin).disfavor || (origin === origins[nearest] ? -1 : 0);
    return origins.toSorted((a, b) => place(a) - place(b));
  }

  close(): void {
    for (const { server } of this.#byUrl.values()) server.cutOff();
  }
}

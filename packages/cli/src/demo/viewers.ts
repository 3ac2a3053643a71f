import { Agent } from 'node:http';
import { gammaShares } from '@colorcdn/core';
import { TITLES, titlePath } from './catalog.ts';
import type { Cluster } from './cluster.ts';
import { statusOf } from './loopback.ts';

const VIEWERS_PER_SITE = 3;
/** Gamma-distributed over the ranks: a few hits and a long tail. */
const POPULARITY = gammaShares(0.475, 30, TITLES);

/** Viewing ends at whichever limit comes first. */
export interface ViewingLimits {
  requests: number;
  seconds: number;
}

/** Viewers at every site, who ask their own edge for segments of the sample catalog. */
export class Viewers {
  /** Requests so far that were answered in full, and that were not. */
  served = 0;
  failed = 0;
  readonly #edges: Cluster['edges'];
  readonly #segments: string[];

  constructor(edges: Cluster['edges'], segments: string[]) {
    this.#edges = edges;
    this.#segments = segments;
  }

  async watch({ requests, seconds }: ViewingLimits, stop: AbortSignal): Promise<void> {
    const agent = new Agent({ keepAlive: true });
    const deadline = performance.now() + seconds * 1000;
    let sent = 0;
    const view = async () => {
      while (sent < requests && performance.now() < deadline && !stop.aborted) {
        // The sites take turns, so that an edge with quicker answers doesn't weigh more in the figures.
        const edge = this.#edges[sent++ % this.#edges.length];
        if ((await statusOf(edge?.url + this.#nextSegment(), { agent })) === 200) this.served++;
        else this.failed++;
      }
    };
    await Promise.all(Array.from({ length: VIEWERS_PER_SITE * this.#edges.length }, view));
    agent.destroy();
    stop.throwIfAborted();
  }

  /** Each draw is independent, as in a crowd that is at all points of the films. */
  #nextSegment(): string {
    let rest = Math.random();
    const index = POPULARITY.findIndex((share) => {
      rest -= share;
      return rest < 0;
    });
    const segment = this.#segments[Math.floor(Math.random() * this.#segments.length)] ?? '';
    return titlePath(Math.max(index, 0) + 1, segment);
  }
}

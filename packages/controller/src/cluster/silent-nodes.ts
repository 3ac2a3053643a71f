import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { MAX_NODES } from '@colorcdn/core';
import { LRUCache } from 'lru-cache';
import PQueue from 'p-queue';
import type { ProbeResult } from './probe.ts';
import type { Member } from './registry.ts';

const MAX_PROBES_AT_ONCE = 64;
const RESULT_FRESH_MS = 1000;
const GLANCE_MS = 250;
/** A machine that is off looks like one behind a broken link, which still has viewers. */
const PRESUMED_DEAD_AFTER_MS = 5 * 60_000;

interface Probe {
  /** Infinity while it waits for its turn, and so serves all who ask until then. */
  beganAt: number;
  result: Promise<ProbeResult>;
}

/**
 * Edges serve without the controller, so silence alone doesn't tell a dead node from one that is locked out or cut off.
 * This asks the nodes themselves, when someone needs to know, with one probe at a time for each.
 */
export class SilentNodes {
  readonly #probe: (node: Member, signal: AbortSignal) => Promise<ProbeResult>;
  readonly #queue = new PQueue({ concurrency: MAX_PROBES_AT_ONCE });
  readonly #probes = new LRUCache<string, Probe>({ max: MAX_NODES });
  readonly #results = new LRUCache<string, ProbeResult>({ max: MAX_NODES });
  readonly #closing = new AbortController();

  constructor(probe: (node: Member, signal: AbortSignal) => Promise<ProbeResult>) {
    this.#probe = probe;
    setMaxListeners(0, this.#closing.signal);
  }

  /** The result of a fresh probe that began no earlier than `since`, by `performance.now()`. */
  check(node: Member, since = -Infinity): Promise<ProbeResult> {
    const last = this.#probes.get(node.id);
    if (last && last.beganAt >= Math.max(since, performance.now() - RESULT_FRESH_MS)) return last.result;
    const run = async () => {
      next.beganAt = performance.now();
      const result = await this.#probe(node, this.#closing.signal);
      this.#results.set(node.id, result);
      return result;
    };
    const result = Promise.resolve(last?.result).then(() => this.#queue.add(run));
    const next: Probe = { beganAt: Infinity, result };
    this.#probes.set(node.id, next);
    return result;
  }

  /** For callers that can't wait out a probe's timeout: they get the result before it, if there is one. */
  glance(node: Member): Promise<ProbeResult> {
    const earlier = (): ProbeResult => this.#results.get(node.id) ?? { condition: 'unknown' };
    return Promise.race([this.check(node), sleep(GLANCE_MS, undefined, { ref: false }).then(earlier)]);
  }

  close(): void {
    this.#closing.abort();
  }
}

/** Whether a silent node counts as live. One that has stopped or is frozen catches up on purges before it serves. */
export function mayBeServing({ hasLeft, silentMs }: Member, { condition }: ProbeResult): boolean {
  if (condition === 'unreachable') return !hasLeft && silentMs < PRESUMED_DEAD_AFTER_MS;
  return condition === 'cut-off' || condition === 'unknown';
}

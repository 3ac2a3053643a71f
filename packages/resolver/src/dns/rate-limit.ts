// Response rate limiting: a UDP source can be forged, so what any one network is sent has a ceiling.
import { randomInt } from 'node:crypto';
import { type Address, DEFAULT_RATE_LIMIT, NetworkMap, type RateLimit } from '@colorcdn/core';

/** 2 MiB. Networks that hash alike share an allowance, so no number of sources makes the table grow or forget. */
const SLOT_BITS = 18;
/** A quiet network may use this much of its allowance at once. */
const BURST_MS = 2000;
/** A /24 and a /56. */
const [IPV4_NETWORK_BYTES, IPV6_NETWORK_BYTES] = [3, 7];

/** To slip is to send an empty, truncated response, which makes a real recursor ask again over TCP. */
type Verdict = 'send' | 'slipped' | 'limited';

export class RateLimiter {
  /** When each slot's allowance is whole again. */
  readonly #restoredAt = new Float64Array(2 ** SLOT_BITS);
  readonly #excess = new Uint8Array(2 ** SLOT_BITS);
  readonly #seed = randomInt(2 ** 32);
  #costMs = 0;
  #slip = 0;
  #exempt = new NetworkMap<true>();

  constructor() {
    this.configure(DEFAULT_RATE_LIMIT);
  }

  configure({ perSecond, slip, exempt }: RateLimit): void {
    this.#costMs = perSecond && 1000 / perSecond;
    this.#slip = slip;
    this.#exempt = new NetworkMap(exempt.map((cidr) => [cidr, true] as const));
  }

  /** Errors have an allowance of their own, so that made-up names asked through a recursor don't starve its viewers. */
  judge(source: Address, isError: boolean, now: number): Verdict {
    if (this.#costMs === 0 || this.#exempt.match(source).value) return 'send';
    const slot = this.#slotOf(source) ^ Number(isError);
    const restoredAt = Math.max(this.#restoredAt[slot] ?? 0, now) + this.#costMs;
    if (restoredAt - now <= BURST_MS) {
      this.#restoredAt[slot] = restoredAt;
      return 'send';
    }
    if (this.#slip === 0) return 'limited';
    this.#excess[slot] = ((this.#excess[slot] ?? 0) + 1) % this.#slip;
    return this.#excess[slot] === 0 ? 'slipped' : 'limited';
  }

  #slotOf(source: Address): number {
    const bytes = source.length === 4 ? IPV4_NETWORK_BYTES : IPV6_NETWORK_BYTES;
    let hash = this.#seed;
    for (let at = 0; at < bytes; at++) hash = Math.imul(hash ^ (hash >>> 15) ^ (source[at] ?? 0), 0x9e3779b1);
    return hash >>> (32 - SLOT_BITS);
  }
}

import { parseAddress } from '@colorcdn/core';

/** Gives a place back. Calling it again does nothing. */
export type Release = () => void;

/** Takes what else a place needs, if it can, for a client that already has `held` places. */
type Charge = (held: number) => Release | undefined;

/** What counts as one client: an IPv4 address, or the /64 of an IPv6 address. */
export function clientOf(address: string | undefined): string | undefined {
  if (address === undefined || !address.includes(':')) return address;
  const bytes = parseAddress(address);
  return bytes.length === 4 ? bytes.join('.') : Buffer.from(bytes).toString('hex', 0, 8);
}

/**
 * A fixed number of places, of which a client gets another only while it holds fewer than are free. So one client
 * can take half, the next one half of the rest, and so on, and a busy NAT notices nothing while there is room.
 * These are the dynamic thresholds of Choudhury and Hahne (IEEE/ACM Transactions on Networking, 1998).
 */
export class FairPool {
  readonly size: number;
  used = 0;
  readonly #minShare: number;
  readonly #charge: Charge | undefined;
  readonly #held = new Map<string, number>();

  /** A client may hold `minShare` places for as long as any are free. */
  constructor(size: number, minShare = 0, charge?: Charge) {
    this.#charge = charge;
    this.size = size;
    this.#minShare = minShare;
  }

  get isFull(): boolean {
    return this.used >= this.size;
  }

  heldBy(client: string | undefined): number {
    return client === undefined ? 0 : (this.#held.get(client) ?? 0);
  }

  /** `client` is from `clientOf`. Peers and the edge's own work have none, and only the size limits them. */
  take(client: string | undefined, charge = this.#charge): Release | undefined {
    const held = this.heldBy(client);
    if (this.isFull || held >= Math.max(this.#minShare, this.size - this.used)) return undefined;
    const refund = charge?.(held);
    if (charge && !refund) return undefined;
    this.#count(client, 1);
    let isHeld = true;
    return () => {
      if (isHeld) this.#count(client, -1);
      isHeld = false;
      refund?.();
    };
  }

  #count(client: string | undefined, change: number): void {
    this.used += change;
    if (client === undefined) return;
    const held = this.heldBy(client) + change;
    if (held > 0) this.#held.set(client, held);
    else this.#held.delete(client);
  }
}

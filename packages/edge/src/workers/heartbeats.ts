import { type Heartbeat, type HeartbeatReply, heartbeatReplySchema } from '@colorcdn/core';
import type { Admission } from '../cluster/admission.ts';

/** How long a heartbeat waits for the workers that have yet to join it. */
const GATHER_MS = 100;
const STATES = ['draining', 'up', 'down'] as const;

interface PreloadRun {
  joined: Set<number>;
  send(): void;
  reply: Promise<HeartbeatReply>;
}

/** Makes one heartbeat of the workers'. It tells of the one that is furthest behind, so a purge waits for them all. */
export class Heartbeats {
  readonly #client: Admission;
  readonly #node: Pick<Heartbeat, 'instance' | 'capacity'>;
  readonly #summon: () => void;
  /** A worker that isn't here catches up before it serves. */
  readonly #latest = new Map<number, Heartbeat>();
  #current: PreloadRun | undefined;

  constructor(client: Admission, node: Pick<Heartbeat, 'instance' | 'capacity'>, summon: () => void) {
    this.#client = client;
    this.#node = node;
    this.#summon = summon;
  }

  async beat(worker: number, heartbeat: Heartbeat): Promise<HeartbeatReply> {
    this.#latest.set(worker, heartbeat);
    this.#current ??= this.#open(heartbeat);
    const { joined, send, reply } = this.#current;
    if (joined.add(worker).size >= this.#latest.size) send();
    const { purges, ...rest } = await reply;
    return { ...rest, purges: purges.filter(({ seq }) => seq > heartbeat.purgeSeq) };
  }

  forget(worker: number): void {
    this.#latest.delete(worker);
  }

  #open(first: Heartbeat): PreloadRun {
    let send = () => {};
    const gathered = new Promise<void>((resolve) => {
      send = resolve;
      setTimeout(resolve, GATHER_MS);
    });
    this.#summon();
    const reply = gathered.then(() => {
      this.#current = undefined;
      return this.#client.call('/heartbeat', heartbeatReplySchema, this.#merge(first));
    });
    return { joined: new Set(), send, reply };
  }

  #merge(first: Heartbeat): Heartbeat {
    const all = this.#latest.size > 0 ? [...this.#latest.values()] : [first];
    const least = (key: 'configVersion' | 'planVersion' | 'purgeSeq') =>
      Math.min(...all.map((each) => each[key]));
    return {
      ...first,
      ...this.#node,
      state: STATES.find((state) => all.some((each) => each.state === state)) ?? 'down',
      configVersion: least('configVersion'),
      planVersion: least('planVersion'),
      purgeSeq: least('purgeSeq'),
    };
  }
}

// The edge's standing with the controller: heartbeats out, and purges and news of documents in.

import {
  HEARTBEAT_EVERY_MS,
  type Heartbeat,
  heartbeatReplySchema,
  MAX_PURGES_PER_HEARTBEAT,
  NODE_TIMEOUT_MS,
  PROTOCOL_VERSION,
} from '@colorcdn/core';
import { type ControllerClient, type Logger, Repeater } from '@colorcdn/runtime';
import { Signal } from '../concurrency/signal.ts';
import type { Readiness } from '../request/node.ts';
import type { Purges } from '../store/purges.ts';
import type { ClusterView, News } from './view.ts';

/** For this long after a heartbeat, no purge can finish without this edge. */
const TRUST_MS = NODE_TIMEOUT_MS - HEARTBEAT_EVERY_MS;
/** A heartbeat that took longer than its timeout allows was held up here, by a freeze, and proves nothing. */
const LONGEST_HONEST_FAILURE_MS = 3500;
const MAX_CATCH_UP_MS = 10_000;
/** Some of those asked may have been away too. */
const PEERS_TO_CATCH_UP_FROM = 8;

export type NodeFacts = Omit<Heartbeat, 'state' | 'configVersion' | 'planVersion' | 'purgeSeq'>;

export interface MembershipOptions {
  client: Pick<ControllerClient, 'call'>;
  view: ClusterView;
  purges: Purges;
  askPeersForPurges(count: number): Promise<void>;
  logger: Logger;
}

export class Membership implements Readiness {
  /** When a resolver or peer last asked for the edge's health, by `performance.now()`. */
  checkedAt = -Infinity;
  /** The host and port of the public URL that the heartbeats carry. */
  publicHost: string | undefined;
  readonly #options: MembershipOptions;
  readonly #caughtUp = new Signal();
  #facts: (() => NodeFacts) | undefined;
  #loops: { heartbeats: Repeater; downloads: Repeater } | undefined;
  #state: Heartbeat['state'] = 'up';
  #news: News | undefined;
  #trustedUntil = 0;

  constructor(options: MembershipOptions) {
    this.#options = options;
  }

  get hasStarted(): boolean {
    return this.#loops !== undefined;
  }

  /** True after a start or a freeze, until the controller has answered, or else the peers have been asked. */
  get mayHaveMissedPurges(): boolean {
    return Date.now() > this.#trustedUntil && this.hasStarted && this.#options.view.config !== undefined;
  }

  whyNotReady(): string | undefined {
    if (!this.hasStarted) return 'the edge is still reading its disk';
    if (!this.#options.view.config) return 'the edge has no config from the controller yet';
    return this.#state === 'up' ? undefined : 'the edge is draining';
  }

  /** `facts` are read for each heartbeat. */
  start(facts: () => NodeFacts): void {
    const { logger } = this.#options;
    const every = () => HEARTBEAT_EVERY_MS;
    this.#facts = facts;
    this.publicHost = new URL(facts().publicUrl).host;
    this.#loops = {
      heartbeats: new Repeater('the heartbeat', logger, every, () => this.#beat()),
      downloads: new Repeater('following the controller', logger, every, () => this.#follow()),
    };
  }

  async catchUp(): Promise<void> {
    this.#loops?.heartbeats.hurry();
    await this.#caughtUp.next(MAX_CATCH_UP_MS);
  }

  /** Asks resolvers and peers to send no more requests, while the edge goes on serving those that come. */
  drain(): void {
    this.#state = 'draining';
    this.#loops?.heartbeats.hurry();
  }

  /** Says goodbye, so that purges and peers don't wait for the edge. */
  async stop(): Promise<void> {
    this.#state = 'down';
    this.#trustedUntil = Infinity;
    this.#caughtUp.raise();
    await this.#loops?.heartbeats.stop();
    await Promise.allSettled([this.#send(), this.#loops?.downloads.stop()]);
    await this.#options.purges.save().catch(() => {});
  }

  async #beat(): Promise<void> {
    const { purges, view } = this.#options;
    const [sentAt, isServing] = [Date.now(), view.config !== undefined];
    const reply = await this.#send().catch(async (error) => {
      if (isServing && Date.now() - sentAt < LONGEST_HONEST_FAILURE_MS) await this.#doWithoutController();
      else if (isServing) this.#loops?.heartbeats.hurry();
      throw error;
    });
    purges.apply(reply);
    this.#news = reply;
    this.#loops?.downloads.hurry();
    if (reply.purges.length > 0) this.#loops?.heartbeats.hurry();
    if (isServing && reply.purges.length < MAX_PURGES_PER_HEARTBEAT) this.#trust(sentAt);
  }

  /** Viewers wait for the peers' answers only if the edge itself has been away. */
  async #doWithoutController(): Promise<void> {
    const { askPeersForPurges } = this.#options;
    const askedAt = Date.now();
    if (this.mayHaveMissedPurges) await askPeersForPurges(PEERS_TO_CATCH_UP_FROM);
    else void askPeersForPurges(1);
    this.#trust(askedAt);
  }

  #trust(since: number): void {
    if (this.#state !== 'down') this.#trustedUntil = since + TRUST_MS;
    if (this.mayHaveMissedPurges) this.#loops?.heartbeats.hurry();
    else this.#caughtUp.raise();
  }

  #send() {
    const { client, view, purges } = this.#options;
    return client.call('/heartbeat', heartbeatReplySchema, {
      ...this.#facts?.(),
      protocol: PROTOCOL_VERSION,
      state: view.config ? this.#state : 'down',
      drained: view.isDrained,
      configVersion: view.configVersion,
      planVersion: view.planVersion,
      purgeSeq: purges.seq,
    });
  }

  /** Apart from the heartbeats, which a large plan or a slow disk must not delay. */
  async #follow(): Promise<void> {
    const { view, purges } = this.#options;
    const [changed] = await Promise.allSettled([this.#news && view.follow(this.#news)]);
    if (changed.status === 'fulfilled' && changed.value) this.#loops?.heartbeats.hurry();
    await purges.save();
    if (changed.status === 'rejected') throw changed.reason;
  }
}

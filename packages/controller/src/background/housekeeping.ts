import { randomUUID } from 'node:crypto';
import { type Config, messageOf } from '@colorcdn/core';
import { type Logger, Repeater } from '@colorcdn/runtime';
import type { Member } from '../cluster/registry.ts';
import { mayBeServing } from '../cluster/silent-nodes.ts';
import { listed } from '../config/fleet.ts';
import { Schedule } from '../config/schedule.ts';
import type { Parts } from '../parts.ts';
import { ReplanDebounce } from '../planning/debounce.ts';
import { isHeld } from '../planning/plans.ts';

const ROUND_EVERY_MS = 250;
const FOLD_FROM_BYTES = 8 * 2 ** 20;
const FOLD_AT_MOST_EVERY_MS = 2000;
const ORDER_AT_MOST_EVERY_MS = 2000;
const FORGET_SILENT_NODE_MS = 24 * 3600_000;

/** What every controller does unasked: it looks at the store and queues the jobs that are due. */
export class Housekeeping {
  readonly #parts: Parts;
  readonly #logger: Logger;
  readonly #schedule = new Schedule((tick) => this.#queueRecolor(tick));
  readonly #debounce = new ReplanDebounce();
  #repeater: Repeater | undefined;
  #sampler: Repeater | undefined;
  #statusSaver: Repeater | undefined;
  #seed: Config | undefined;
  #seen = new Map<string, Member>();

  constructor(parts: Parts, seed: Config | undefined, logger: Logger) {
    this.#parts = parts;
    this.#seed = seed;
    this.#logger = logger;
  }

  /** Offers the seed once, as soon as the store can be reached: a store emptied later must not get it again. */
  async seedConfig(): Promise<void> {
    if (!this.#seed) return;
    const isSeeded = await this.#parts.configuration.seed(this.#seed);
    this.#seed = undefined;
    this.#logger.info(
      isSeeded ? 'seeded the config' : 'kept the stored config: --config only seeds an empty store',
    );
  }

  start(): void {
    this.#repeater = new Repeater(
      'upkeep',
      this.#logger,
      () => ROUND_EVERY_MS,
      () => this.#round(),
    );
    // Apart from the rounds, since it waits for a thread.
    this.#sampler = new Repeater(
      'sampling statistics',
      this.#logger,
      () => ROUND_EVERY_MS,
      () => this.#parts.statsHistory.sample(Date.now()),
    );
    const { status } = this.#parts;
    this.#statusSaver = new Repeater(
      'saving the status',
      this.#logger,
      () => status.saveEveryMs,
      () => status.save(Date.now()),
    );
  }

  async stop(): Promise<void> {
    // A sample in progress ends with its thread.
    void this.#sampler?.stop();
    await Promise.all([this.#repeater?.stop(), this.#statusSaver?.stop()]);
    this.#schedule.stop();
  }

  async #round(): Promise<void> {
    await this.#watchNodes();
    await this.seedConfig();
    const cached = await this.#parts.configuration.current();
    const plan = await this.#parts.planner.current();
    if (cached && !isHeld(plan?.value, { automatic: true }))
      this.#schedule.follow(cached.value.config.coloring.schedule);
    else this.#schedule.stop();
    await this.#queueReplan();
    await this.#queueFold();
    await this.#queueCertificates(cached?.value.config);
    await this.#parts.audit.flush();
    await this.#parts.usage.expire(Date.now());
  }

  async #watchNodes(): Promise<void> {
    const { members } = await this.#parts.registry.snapshot();
    for (const { id, site, state, needsUpgradeFor } of members) {
      const seen = this.#seen.get(id);
      if (state !== seen?.state) this.#logger.info({ node: id, site }, `node is ${state}`);
      if (needsUpgradeFor && (!seen?.needsUpgradeFor || (seen.state === 'down' && state !== 'down'))) {
        const reason = `its release can't serve ${listed(needsUpgradeFor)}, so nothing is routed to it`;
        this.#logger.warn({ node: id, site }, `node needs an upgrade: ${reason}`);
      }
    }
    this.#seen = new Map(members.map((member) => [member.id, member]));
    const overdue = members.filter(({ silentMs }) => silentMs >= FORGET_SILENT_NODE_MS);
    await Promise.all(overdue.map((node) => this.#forgetIfDead(node)));
  }

  /** Purges must go on waiting for an edge that is locked out, however long that lasts. */
  async #forgetIfDead(node: Member): Promise<void> {
    const { registry, reports, silentNodes } = this.#parts;
    if (mayBeServing(node, await silentNodes.glance(node))) return;
    await reports.forgetNode(node.id);
    await registry.forget(node.id);
  }

  async #queueReplan(): Promise<void> {
    const { planner, store } = this.#parts;
    const wanted = await planner.wantedBasis();
    if (!this.#debounce.isDue(wanted, performance.now())) return;
    await store.jobs.add(randomUUID(), { kind: 'replan' }, `replan-${wanted}`);
  }

  async #queueFold(): Promise<void> {
    const { reports, jobs } = this.#parts.store;
    if ((await reports.backlog()) < FOLD_FROM_BYTES) return;
    await jobs.add(`fold-${Math.floor(Date.now() / FOLD_AT_MOST_EVERY_MS)}`, { kind: 'fold' }, 'fold');
  }

  async #queueCertificates(config: Config | undefined): Promise<void> {
    const { certificates, store } = this.#parts;
    if ((await certificates.dueFor(config)).length === 0) return;
    const id = `certificates-${Math.floor(Date.now() / ORDER_AT_MOST_EVERY_MS)}`;
    await store.jobs.add(id, { kind: 'certificates' }, 'certificates');
  }

  /** Every controller adds the tick's job under one id. A tick is skipped while the last one's job goes on. */
  #queueRecolor(tick: Date): void {
    this.#parts.store.jobs
      .add(`recolor-${Math.floor(tick.getTime() / 1000)}`, { kind: 'recolor', scheduled: true }, 'schedule')
      .catch((error) => this.#logger.warn(`skipped a scheduled recolor: ${messageOf(error)}`));
  }
}

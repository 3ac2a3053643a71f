// The life of a recolor: gather the config, the nodes and the counts, compute a plan in a thread, publish it, and
// save the decayed demand.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '@colorcdn/core';
import type { Member, Registry } from '../cluster/registry.ts';
import type { Configuration } from '../config/configuration.ts';
import { demandHeadOf, type PlanHead, planHeadOf } from '../documents/heads.ts';
import { type CachedDocument, DocumentCache } from '../documents/published.ts';
import type { DryRunEffect, DryRunRequest } from '../store/dry-run.ts';
import { type Freshness, type Store, type StoredDocument, UnavailableError } from '../store/store.ts';
import type { Thread } from '../threads/thread.ts';
import type { PlanNodes } from './compute.ts';
import type { StoredCounts } from './counts.ts';
import { checkUnpinned, isHeld, type Plans } from './plans.ts';

/** A node keeps its color through a restart, a reboot or a short drain. Meanwhile misses go around it. */
const KEEP_ABSENT_NODE_MS = 5 * 60_000;

const CHECK_REFILL_EVERY_MS = 250;

interface PlannerParts {
  store: Store;
  configuration: Configuration;
  registry: Registry;
  plans: Plans;
  thread: Thread;
}

/** The jobs of the planning lane, which runs one at a time. */
export class Planner {
  readonly #parts: PlannerParts;
  readonly #cache: DocumentCache<PlanHead>;

  constructor(parts: PlannerParts) {
    this.#parts = parts;
    this.#cache = new DocumentCache(parts.store.documents, 'plan', planHeadOf, ({ substance }) => substance);
  }

  /** Plans for the counts so far, then decays them. */
  async recolor(cause: { automatic: boolean }): Promise<void> {
    const plan = (await this.current())?.value;
    if (!cause.automatic) checkUnpinned(plan);
    if (!isHeld(plan, cause)) await this.#plan({ decay: true, ...cause });
  }

  /** Brings the plan in line with the config and the nodes. */
  async replan(): Promise<void> {
    if (await this.wantedBasis()) await this.#plan({ decay: false, automatic: true });
  }

  /** Moves waiting reports into the demand, to make room for more. */
  async fold(): Promise<void> {
    const counts = await this.counts();
    // A recolor ahead of this job may have taken them all.
    if (counts.reports.length === 0) return;
    await this.#saveDemand(await this.#parts.thread.run('foldCounts', counts), counts);
  }

  /** What a recolor with these settings would do. It stores nothing. */
  async dryRun(trial: DryRunRequest): Promise<DryRunEffect> {
    const { store, registry, thread } = this.#parts;
    const { config, nodes } = await this.#ground(await registry.members());
    if (nodes.length === 0) throw new Error('there is no node to plan for');
    return thread.run('computeEffect', {
      config: { ...config, coloring: { ...config.coloring, ...trial } },
      nodes,
      previous: await store.documents.read('plan'),
      counts: await this.counts(),
    });
  }

  current(freshness?: Freshness): Promise<CachedDocument<PlanHead> | undefined> {
    return this.#cache.current(freshness);
  }

  /** The basis that the next plan should have, if the plan in force was made for another config or other nodes. */
  async wantedBasis(): Promise<string | undefined> {
    if (!(await this.#parts.configuration.current())) return undefined;
    const { members } = await this.#parts.registry.snapshot();
    const [{ nodes, basis }, plan] = await Promise.all([this.#ground(members), this.current()]);
    if (isHeld(plan?.value, { automatic: true })) return undefined;
    return nodes.length > 0 && basis !== plan?.value.basis ? basis : undefined;
  }

  async counts(): Promise<StoredCounts> {
    const { documents, reports } = this.#parts.store;
    return { demand: await documents.read('demand'), reports: await reports.waiting() };
  }

  async #plan({ decay, automatic }: { decay: boolean; automatic: boolean }): Promise<void> {
    const { store, registry, plans, thread } = this.#parts;
    // A plan for the first few nodes to be heard would undo the colors of the rest.
    while (await registry.isRefilling((await this.current())?.value)) await sleep(CHECK_REFILL_EVERY_MS);
    const members = await registry.members();
    const ground = await this.#ground(members);
    const previous = await store.documents.read('plan');
    const head = previous && planHeadOf(previous);
    // More likely the controller is cut off than every edge gone, and an empty plan would undo all their colors.
    if (ground.nodes.length === 0 && head?.colors.length) {
      throw new Error(`there is no node to plan for, so plan ${head.summary.version} stays in force`);
    }
    const usesDemand = decay || head?.usesDemand;
    const counts = usesDemand ? await this.counts() : undefined;
    const plan = await thread.run('computePlan', {
      ...ground,
      // Nodes are ahead of a store that has lost its plan.
      version: Math.max(head?.summary.version ?? 0, ...members.map(({ planVersion }) => planVersion)) + 1,
      previous,
      counts,
      now: Date.now(),
    });
    const published = await plans.publish(plan, previous, { automatic });
    if (published && decay && counts) await this.#saveDemand(await thread.run('decayCounts', counts), counts);
  }

  /** What a plan is made for. The `basis` changes whenever that does. */
  async #ground(members: Member[]): Promise<{ config: Config; nodes: PlanNodes; basis: string }> {
    const { value, published } = await this.#parts.configuration.required();
    const sites = new Set(value.config.sites.map(({ id }) => id));
    const nodes = members
      .filter(({ site, silentMs }) => sites.has(site) && silentMs < KEEP_ABSENT_NODE_MS)
      .filter(({ needsUpgradeFor }) => !needsUpgradeFor)
      .filter(({ drainedAt }) => drainedAt === undefined || Date.now() - drainedAt < KEEP_ABSENT_NODE_MS)
      .map(({ id, site, capacity }) => ({ id, site, capacity }));
    const basis = createHash('sha256').update(published.stamp).update(JSON.stringify(nodes)).digest('hex');
    return { config: value.config, nodes, basis };
  }

  /** A controller that was frozen in mid-job must not undo the work of the one that took over. */
  async #saveDemand(demand: StoredDocument, from: StoredCounts): Promise<void> {
    const { documents, reports } = this.#parts.store;
    if (!(await documents.write('demand', demand, from.demand?.stamp))) {
      throw new UnavailableError('another controller changed the demand meanwhile');
    }
    await reports.discardThrough(demandHeadOf(demand).through);
  }
}

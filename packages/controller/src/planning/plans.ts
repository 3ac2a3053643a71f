import { type Hold, type PlanHead, type PlanSummary, planHeadOf } from '../documents/heads.ts';
import { History } from '../documents/history.ts';
import { OptimisticLock } from '../documents/optimistic-lock.ts';
import { Problem } from '../problem.ts';
import { type Documents, type StoredDocument, stamped, UnavailableError } from '../store/store.ts';
import type { Thread } from '../threads/thread.ts';

export const NO_PLAN = 'there is no plan yet: the first is made when a node joins';

/** A pin stops every new plan; a pause, those that no operator asked for. */
export function isHeld(plan: PlanHead | undefined, { automatic }: { automatic: boolean }): boolean {
  return plan !== undefined && (plan.summary.pinned || (plan.summary.paused && automatic));
}

export function checkUnpinned(plan: PlanHead | undefined): void {
  if (plan?.summary.pinned) throw new Problem(409, `plan ${plan.summary.version} is pinned: unpin it first`);
}

/**
 * Every write of the plan in force, and the plans before it. A pause or a pin is part of the plan's own document, so
 * a job that was already running, on whichever controller, can't write past it.
 */
export class Plans {
  readonly #documents: Documents;
  readonly #thread: Thread;
  readonly #history: History;
  readonly #lock = new OptimisticLock('plan');

  constructor(documents: Documents, thread: Thread) {
    this.#documents = documents;
    this.#thread = thread;
    this.#history = new History(documents, 'plan-history');
  }

  /** Newest first. */
  async before(current: number): Promise<PlanSummary[]> {
    return (await this.#history.before(current)).map((entry) => planHeadOf(entry).summary);
  }

  /** Puts the successor of `previous` in force, and says whether it did. */
  async publish(
    plan: StoredDocument,
    previous: StoredDocument | undefined,
    cause: { automatic: boolean },
  ): Promise<boolean> {
    const { published } = await this.#lock.update(async () => {
      const old = await this.#documents.read('plan');
      const head = old && planHeadOf(old);
      if (!cause.automatic) checkUnpinned(head);
      if (isHeld(head, cause)) return { published: false };
      // A controller that was frozen in mid-job must not undo the work of the one that took over.
      if (head?.summary.version !== (previous && planHeadOf(previous).summary.version)) {
        throw new UnavailableError('the plan was changed meanwhile');
      }
      return (
        (await this.#replace(old, plan, { paused: head?.summary.paused ?? false })) && { published: true }
      );
    });
    return published;
  }

  hold(hold: Hold): Promise<PlanSummary> {
    return this.#lock.update(async () => {
      const old = await this.#required();
      return this.#replace(old, old, hold);
    });
  }

  /** Issues a plan again under a new version; by default the one before, and further back each time. */
  restore(wanted: number | undefined, hold: Hold): Promise<PlanSummary> {
    return this.#lock.update(async () => {
      const old = await this.#required();
      const head = planHeadOf(old);
      const { version: current, restoredFrom, paused } = head.summary;
      if (!hold.pinned) checkUnpinned(head);
      if (wanted === current || (wanted && wanted === restoredFrom)) return this.#replace(old, old, hold);
      const version =
        wanted ?? (await this.before(restoredFrom ?? current)).find((plan) => !plan.restoredFrom)?.version;
      if (!version) throw new Problem(404, `no plan before ${restoredFrom ?? current} is kept`);
      const source = await this.#history.read(version, current);
      if (!source) throw new Problem(404, `there is no plan ${version}; /v1/plans lists those that are kept`);
      const plan = await this.#thread.run('reissuePlan', { source, version: current + 1, now: Date.now() });
      return this.#replace(old, plan, { paused, ...hold });
    });
  }

  /** Puts an exported plan in force, with its pause or pin, under its own version if that is a step forward. */
  async reinstate(source: StoredDocument): Promise<void> {
    const { version, paused, pinned } = planHeadOf(source).summary;
    await this.#lock.update(async () => {
      const old = await this.#documents.read('plan');
      if (old?.stamp === source.stamp) return true;
      const next = old ? planHeadOf(old).summary.version + 1 : 1;
      const reissue = { source, version: next, now: Date.now() };
      const plan = version >= next ? source : await this.#thread.run('reissuePlan', reissue);
      return this.#replace(old, plan, { paused, pinned });
    });
  }

  async #required(): Promise<StoredDocument> {
    const plan = await this.#documents.read('plan');
    if (!plan) throw new Problem(404, NO_PLAN);
    return plan;
  }

  async #replace(
    old: StoredDocument | undefined,
    plan: StoredDocument,
    hold: Hold,
  ): Promise<PlanSummary | false> {
    const head = planHeadOf(plan);
    const summary = { ...head.summary, ...hold };
    if (old && old !== plan) await this.#history.keep(planHeadOf(old).summary.version, old);
    const document = stamped(JSON.stringify({ ...head, summary }), plan.body);
    return (await this.#documents.write('plan', document, old?.stamp)) && summary;
  }
}

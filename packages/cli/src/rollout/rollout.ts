// Reads the fleet again and again, takes the step that is due, and says what it did or waits for.
import { messageOf } from '@colorcdn/core';
import { type Endpoint, formatEndpoint, type Logger, Metrics, Repeater, startOps } from '@colorcdn/runtime';
import { decide, type Step } from './decide.ts';
import { ApiError, Kubernetes, type KubernetesOptions } from './kubernetes.ts';

const POLL_MS = 2000;
const EVENT_REASONS = { evict: 'EvictedEdge', wait: 'RolloutWaiting', done: 'RolloutDone' };
/** The waits that a sound rollout doesn't meet. */
const WARNINGS = new Set(['no-sets', 'stuck', 'refused']);
/** The pod has gone, or another has its name. */
const ALREADY_REPLACED = new Set([404, 409]);

interface RolloutOptions extends KubernetesOptions {
  ops?: Endpoint;
  logger: Logger;
}

/** Resolves once it runs, whether or not the API server answers. */
export async function startRollout(options: RolloutOptions): Promise<{ close(): Promise<void> }> {
  const { namespace, selector, logger } = options;
  const kubernetes = await Kubernetes.inCluster(options);
  const rollout = new Rollout(kubernetes, logger);
  const ops = options.ops && (await startOps(options.ops, metricsOf(rollout), () => rollout.failure));
  logger.info({ namespace, selector, ops: ops && formatEndpoint(ops.endpoint) }, 'listening');
  const polls = new Repeater(
    'reading the edges',
    logger,
    () => POLL_MS,
    () => rollout.advance(),
  );
  return {
    async close() {
      const stopped = polls.stop();
      kubernetes.close();
      await Promise.all([stopped, ops?.close()]);
    },
  };
}

class Rollout {
  /** Why the fleet could not be read. */
  failure: string | undefined = 'the API server has not answered yet';
  outdated = 0;
  evictions = 0;
  /** When it last had nothing to do, or an edge was on its way out. */
  progressedAt = performance.now();
  readonly #kubernetes: Kubernetes;
  readonly #logger: Logger;
  #lastMessage = '';

  constructor(kubernetes: Kubernetes, logger: Logger) {
    this.#kubernetes = kubernetes;
    this.#logger = logger;
  }

  async advance(): Promise<void> {
    const fleet = await this.#kubernetes.readFleet().catch((error) => {
      this.failure = messageOf(error);
      throw error;
    });
    const { step: due, outdated } = decide(fleet, Date.now());
    [this.failure, this.outdated] = [undefined, outdated];
    const step = due.action === 'evict' ? await this.#evict(due) : due;
    if (!step) return;
    if (!isHeldUp(step, outdated)) this.progressedAt = performance.now();
    if (step.action === 'evict' || step.message !== this.#lastMessage) await this.#announce(step);
  }

  /** Resolves with what came of it, or with nothing if someone else was quicker. */
  async #evict(step: Step & { action: 'evict' }): Promise<Step | undefined> {
    try {
      await this.#kubernetes.evict(step.pod);
      this.evictions++;
      return step;
    } catch (error) {
      if (error instanceof ApiError && ALREADY_REPLACED.has(error.status)) return undefined;
      const message = `waiting: cannot evict ${step.pod.metadata.name}: ${messageOf(error)}`;
      return { action: 'wait', reason: 'refused', set: step.set, message };
    }
  }

  async #announce(step: Step): Promise<void> {
    const { action, set, message } = step;
    const reason = step.action === 'wait' ? step.reason : undefined;
    const isWarning = reason !== undefined && WARNINGS.has(reason);
    this.#lastMessage = message;
    this.#logger[isWarning ? 'warn' : 'info']({ action, reason, outdated: this.outdated }, message);
    if (!set) return;
    await this.#kubernetes
      .record(set, { type: isWarning ? 'Warning' : 'Normal', reason: EVENT_REASONS[action], message })
      .catch((error) => this.#logger.warn(`cannot record an event: ${messageOf(error)}`));
  }
}

/** An edge may stop for as long as a DNS TTL, and one that is down with none outdated has an alert of its own. */
const isHeldUp = (step: Step, outdated: number): boolean =>
  step.action === 'wait' && step.reason !== 'stopping' && (outdated > 0 || step.reason === 'no-sets');

export function metricsOf(rollout: Rollout): Metrics {
  const metrics = new Metrics();
  metrics.gauge('colorcdn_rollout_outdated_edges', 'Edges that have yet to be replaced.', [], () => [
    [{}, rollout.outdated],
  ]);
  metrics.counter('colorcdn_rollout_evictions_total', 'Edges that the rollout has evicted.', [], () => [
    [{}, rollout.evictions],
  ]);
  metrics.gauge(
    'colorcdn_rollout_stalled_seconds',
    'Time since the rollout last had nothing to replace, or saw an edge stop.',
    [],
    () => [[{}, Math.floor((performance.now() - rollout.progressedAt) / 1000)]],
  );
  return metrics;
}

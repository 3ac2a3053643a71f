import { messageOf } from '@colorcdn/core';
import type { Logger, Metrics } from '@colorcdn/runtime';
import { awaitPurge, purgeTimeLeft } from '../cluster/purges.ts';
import { freeLargeBuffers } from '../documents/free-buffers.ts';
import type { Parts } from '../parts.ts';
import { Prewarm } from '../prewarm/prewarm.ts';
import type { Credentials } from '../prewarm/send-task.ts';
import { Targets } from '../prewarm/targets.ts';
import { type Job, type JobRunner, laneOf } from '../store/jobs.ts';
import { withinPrewarmTime } from '../tokens/job-quotas.ts';

/** Does each kind of job, and accounts for it in the log and the metrics. */
export function jobRunner(
  parts: Parts,
  credentials: Credentials,
  metrics: Metrics,
  logger: Logger,
): JobRunner {
  const { planner, registry, silentNodes, configuration, insightThread: thread } = parts;
  const observe = metrics.histogram(
    'colorcdn_controller_job_seconds',
    'Running time of the jobs that this controller ran. `outcome` is `done` or `failed`.',
    ['kind', 'outcome'],
    [0.1, 1, 5, 20, 60, 240],
  );
  async function carryOut(
    { task, createdAt }: Job,
    stopping: AbortSignal,
    report: Parameters<JobRunner>[2],
  ): ReturnType<JobRunner> {
    if (task.kind === 'prewarm') {
      const { prewarm, tokenId } = task;
      const { config } = (await configuration.required()).value;
      // What a limited token's job skips must not tell it which hosts other services have.
      const services = config.services.filter(({ id }) => !tokenId || id === prewarm.service);
      const context = {
        registry,
        targets: new Targets({ ...config, services }, prewarm.service),
        thread,
        ...credentials,
        report,
      };
      const run = (signal: AbortSignal) => new Prewarm(prewarm, { ...context, signal }).run();
      await (tokenId ? withinPrewarmTime(stopping, run) : run(stopping));
      return undefined;
    }
    if (task.kind === 'certificates') {
      const { orderCertificates } = await import('../acme/order.ts');
      await orderCertificates(parts, task.renew, stopping, logger);
      return undefined;
    }
    if (task.kind === 'dry-run') return planner.dryRun(task.coloring);
    if (task.kind === 'purge')
      await awaitPurge({ registry, silentNodes }, task.purge, stopping, purgeTimeLeft(createdAt));
    else if (task.kind === 'recolor') await planner.recolor({ automatic: task.scheduled ?? false });
    else await planner[task.kind]();
    return undefined;
  }
  return async (job, stopping, report) => {
    const { id, task } = job;
    const startedAt = performance.now();
    const account = (outcome: 'done' | 'failed') => {
      const ms = Math.round(performance.now() - startedAt);
      observe({ kind: task.kind, outcome }, ms / 1000);
      return { job: id, ms };
    };
    try {
      const effect = await carryOut(job, stopping, report);
      logger.info(account('done'), `${task.kind} done`);
      return effect;
    } catch (error) {
      if (!stopping.aborted) logger.error(account('failed'), `${task.kind} failed: ${messageOf(error)}`);
      throw error;
    } finally {
      if (laneOf(task) === 'planning') freeLargeBuffers();
    }
  };
}

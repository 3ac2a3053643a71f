import { setTimeout as sleep } from 'node:timers/promises';
import { noTraffic, type Traffic } from '@colorcdn/core';
import type { AdminClient, PlanSummary } from '../admin-client.ts';
import { allEdgesHave } from './cluster.ts';
import { REPORT_EVERY_MS } from './network.ts';
import { waitUntil } from './poll.ts';
import { say, sayTraffic } from './terminal.ts';
import type { Viewers, ViewingLimits } from './viewers.ts';

// The seconds count only on a slow machine, where they keep the recolor within the first minute.
const WARM_UP: ViewingLimits = { requests: 6000, seconds: 30 };
const MEASURED: ViewingLimits = { requests: 3000, seconds: 10 };

/** Measures the same demand before and after a recolor, each time on warm caches and with fresh draws. */
export async function compareAroundRecolor(admin: AdminClient, viewers: Viewers, stop: AbortSignal) {
  const measure = async () => {
    await viewers.watch(WARM_UP, stop);
    const start = await settledTraffic(admin, viewers, stop);
    await viewers.watch(MEASURED, stop);
    return difference(await settledTraffic(admin, viewers, stop), start);
  };
  say('Simulated viewers are watching. Each figure is measured after the caches have warmed up.\n');
  sayTraffic('before', await measure());
  const { version, fit } = await recolor(admin, stop);
  say(
    `  recolor  plan ${version} is in force (popularity fit: k ${fit.k.toFixed(2)}, theta ${fit.theta.toFixed(1)})`,
  );
  sayTraffic('after', await measure());
  if (viewers.failed > 0) say(`  ${viewers.failed} of their requests failed.`);
  say('\nThe simulated viewers have left. The CDN runs until Ctrl-C.');
}

async function recolor(admin: AdminClient, stop: AbortSignal): Promise<PlanSummary> {
  const id = await admin.recolor();
  await waitUntil('the recolor is done', stop, async () => {
    const { state } = await admin.job(id);
    if (state === 'failed') throw new Error('the recolor failed');
    return state === 'done';
  });
  const plan = await admin.plan();
  await waitUntil('every edge has the plan', stop, () => allEdgesHave(admin, plan.version));
  return plan;
}

/** The totals once they hold all the viewers' requests, and the peers' fetches for the last of them. */
async function settledTraffic(admin: AdminClient, viewers: Viewers, stop: AbortSignal): Promise<Traffic> {
  await waitUntil(
    'the edges have reported',
    stop,
    async () => (await admin.traffic()).requests >= viewers.served,
  );
  await sleep(2 * REPORT_EVERY_MS, undefined, { signal: stop });
  return admin.traffic();
}

function difference(end: Traffic, start: Traffic): Traffic {
  const between = noTraffic();
  for (const key of Object.keys(between) as (keyof Traffic)[]) between[key] = end[key] - start[key];
  return between;
}

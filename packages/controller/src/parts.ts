import type { Trust } from '@colorcdn/runtime';
import { CertificateStore } from './acme/certificate-store.ts';
import { RollCall } from './acme/roll-call.ts';
import { Drains } from './cluster/drains.ts';
import { probeEdge } from './cluster/probe.ts';
import { Registry } from './cluster/registry.ts';
import { Reports } from './cluster/reports.ts';
import { SilentNodes } from './cluster/silent-nodes.ts';
import { Configuration } from './config/configuration.ts';
import { Tenures } from './config/tenures.ts';
import { Followers } from './config-file/followers.ts';
import { Audit } from './insight/audit.ts';
import { StatsHistory } from './insight/stats-history.ts';
import { Planner } from './planning/planner.ts';
import { Plans } from './planning/plans.ts';
import { Status } from './status/status.ts';
import type { Store } from './store/store.ts';
import { Thread } from './threads/thread.ts';
import { LimitedTokens } from './tokens/limited-tokens.ts';
import { Usage } from './usage/usage.ts';

/** What the API and the background work are built on. All lasting state is in the store. */
export function assembleParts(store: Store, trust?: Trust, isShared = false) {
  // A thread for each, so that reports, plans and an operator's questions don't wait for one another.
  const planningThread = new Thread({ timeMs: 240_000, heapMiB: 2048 });
  const readingThread = new Thread({ timeMs: 20_000, heapMiB: 1024 });
  const insightThread = new Thread({ timeMs: 60_000, heapMiB: 2048 });
  const tenures = new Tenures(store, readingThread);
  const configuration: Configuration = new Configuration(store.documents, () => registry.members(), tenures);
  const limitedTokens = new LimitedTokens(store.documents, configuration, tenures);
  const registry = new Registry(
    store.nodes,
    new Drains(store.documents),
    async () => (await configuration.current('at-hand'))?.value.config,
  );
  const silentNodes = new SilentNodes((node, signal) => probeEdge(node, trust, signal));
  const audit = new Audit(store.documents);
  const usage = new Usage(store.usage);
  const reports = new Reports({ log: store.reports, usage, configuration, registry, thread: readingThread });
  const plans = new Plans(store.documents, readingThread);
  const planner = new Planner({ store, configuration, registry, plans, thread: planningThread });
  const statsHistory = new StatsHistory({ store, configuration, thread: insightThread });
  const certificates = new CertificateStore(store.documents);
  const followers = new Followers(() => registry.now(), isShared ? store.documents : undefined);
  return {
    status: new Status({ documents: store.documents, configuration, registry, certificates, followers }),
    statsHistory,
    insightThread,
    store,
    audit,
    configuration,
    followers,
    tenures,
    limitedTokens,
    registry,
    silentNodes,
    reports,
    usage,
    plans,
    planner,
    planningThread,
    readingThread,
    certificates,
    rollCall: new RollCall(store.documents),
  };
}

export type Parts = ReturnType<typeof assembleParts>;

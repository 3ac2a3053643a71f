// The heavy steps of planning, from stored documents to stored documents. They run in a worker thread.
import {
  type Config,
  Demand,
  makePlan,
  NodePlan,
  type Plan,
  planSchema,
  previewPlan,
  taggedContents,
} from '@colorcdn/core';
import { z } from 'zod';
import { unpackCounts } from '../cluster/read-report.ts';
import { decodeJson, encodeJson } from '../documents/json.ts';
import { type StoredDocument, stamped } from '../store/store.ts';
import type { Effect } from './dry-run.ts';
import { type DemandHead, demandHeadOf, type PlanHead, planHeadOf } from './heads.ts';

export type PlanNodes = Parameters<typeof makePlan>[0]['nodes'];

/** The stored demand, and the reports that it may not hold yet. */
export interface Counts {
  demand: StoredDocument | undefined;
  reports: { position: number; counts: string }[];
}

type Inputs = Pick<PlanHead, 'basis' | 'usesDemand' | 'through'>;

interface PlanOrder {
  config: Config;
  nodes: PlanNodes;
  basis: string;
  version: number;
  previous: StoredDocument | undefined;
  /** Without counts the plan has colors and routes, but no tags. */
  counts: Counts | undefined;
  /** Also asks for the demand as it is after this plan. */
  decay: boolean;
  now: number;
}

export function foldCounts(counts: Counts): StoredDocument {
  return storedDemand(folded(counts));
}

export function computePlan(order: PlanOrder): { plan: StoredDocument; decayed?: StoredDocument } {
  const { config, nodes, basis, previous, counts, version, now } = order;
  const current = counts && folded(counts);
  const inputs = { basis, usesDemand: current !== undefined, through: current?.head.through };
  const earlier = previous && readPlan(previous.body);
  // A further search on the same counts would move a few copies for little gain, and cost every edge a download.
  const plan =
    earlier && wasMadeFor(planHeadOf(previous), inputs)
      ? { ...earlier, version, createdAt: now }
      : makePlan({
          config,
          nodes,
          demand: current?.demand.contents() ?? [],
          previous: earlier,
          version,
          now,
        });
  const stored = storedPlan(plan, inputs);
  if (!current || !order.decay) return { plan: stored };
  current.demand.decay();
  return { plan: stored, decayed: storedDemand(current) };
}

/** The same plan under a new version, since versions only rise. */
export function reissuePlan({
  source,
  version,
  now,
}: {
  source: StoredDocument;
  version: number;
  now: number;
}): StoredDocument {
  const head = planHeadOf(source);
  const { restoredFrom = head.summary.version } = head.summary;
  const issue = { version, createdAt: now };
  const summary = { ...head.summary, ...issue, restoredFrom, paused: false, pinned: false };
  return stamped(JSON.stringify({ ...head, summary }), encodeJson({ ...readPlan(source.body), ...issue }));
}

export function computeEffect(
  order: Pick<PlanOrder, 'config' | 'nodes' | 'previous'> & { counts: Counts },
): Effect {
  const previous = order.previous && readPlan(order.previous.body);
  const demand = folded(order.counts).demand.contents();
  const { plan, before, movedShare } = previewPlan({ ...order, demand, previous, version: 0, now: 0 });
  const outlook = (of: Plan, estimate: Plan['estimate']) => ({
    estimate,
    taggedContents: taggedContents(of),
    lruShare: of.lruShare,
  });
  return { before: previous && outlook(previous, before), after: outlook(plan, plan.estimate), movedShare };
}

export function readRoutes(order: {
  plan: Uint8Array;
  node: { id: string; site: string };
  services: Config['services'];
}) {
  const plan = new NodePlan(readPlan(order.plan), order.node);
  const services = order.services.map(({ id, origins }) => ({
    id,
    routes: plan.routingTable(origins.map(({ site }) => site)),
  }));
  return { node: order.node.id, planVersion: plan.version, services };
}

/** Throws unless the controller and the edges can read it. */
export function checkStoredPlan(plan: StoredDocument): void {
  if (planHeadOf(plan).summary.version !== readPlan(plan.body).version) {
    throw new Error('its head and its body differ in version');
  }
}

export const readPlan = (body: Uint8Array): Plan => decodeJson(body, planSchema, 'the stored plan');

export function folded({ demand: stored, reports }: Counts): { demand: Demand; head: DemandHead } {
  const demand = stored
    ? Demand.fromJSON(decodeJson(stored.body, z.unknown(), 'the stored demand'))
    : new Demand();
  const through = stored ? demandHeadOf(stored).through : 0;
  for (const { position, counts } of reports) {
    if (position <= through || counts === '') continue;
    const { node, contents } = unpackCounts(counts);
    demand.add(node, contents);
  }
  return { demand, head: { through: Math.max(through, reports.at(-1)?.position ?? 0) } };
}

function storedDemand({ demand, head }: { demand: Demand; head: DemandHead }): StoredDocument {
  return stamped(JSON.stringify(head), encodeJson(demand));
}

function wasMadeFor(head: PlanHead, { basis, through }: Inputs): boolean {
  return head.basis === basis && through !== undefined && head.through === through;
}

function storedPlan(plan: Plan, inputs: Inputs): StoredDocument {
  const { version, createdAt, fit, separators, estimate, lruShare } = plan;
  const head: PlanHead = {
    summary: {
      version,
      createdAt,
      fit,
      separators,
      estimate,
      lruShare,
      taggedContents: taggedContents(plan),
      paused: false,
      pinned: false,
    },
    colors: plan.nodes.map(({ id, color }) => [id, color]),
    substance: substanceOf(plan),
    ...inputs,
  };
  return stamped(JSON.stringify(head), encodeJson(plan));
}

function substanceOf({ version, createdAt, fit, separators, estimate, ...substance }: Plan): string {
  return stamped('', encodeJson(substance)).stamp;
}

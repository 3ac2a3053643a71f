// The heavy steps of planning, from stored documents to stored documents. They run in a worker thread.
import {
  type Config,
  DemandTotals,
  makePlan,
  NodePlan,
  type Plan,
  previewPlan,
  taggedContents,
} from '@colorcdn/core';
import { type PlanHead, planHeadOf } from '../documents/heads.ts';
import type { DryRunEffect } from '../store/dry-run.ts';
import type { StoredDocument } from '../store/store.ts';
import { folded, type StoredCounts } from './counts.ts';
import { type Inputs, readPlan, storedPlan } from './stored-plan.ts';

export type PlanNodes = Parameters<typeof makePlan>[0]['nodes'];

interface PlanRequest {
  config: Config;
  nodes: PlanNodes;
  basis: string;
  version: number;
  previous: StoredDocument | undefined;
  /** Without counts the plan has colors and routes, but no tags. */
  counts: StoredCounts | undefined;
  now: number;
}

export function computePlan(request: PlanRequest): StoredDocument {
  const { config, nodes, basis, previous, counts, version, now } = request;
  const { totals: demand = [], through } = counts ? takeIn(counts, config) : {};
  const inputs = { basis, usesDemand: counts !== undefined, through };
  const earlier = previous && readPlan(previous.body);
  // A further search on the same counts would move a few copies for little gain, and cost every edge a download.
  const plan =
    earlier && wasMadeFor(planHeadOf(previous), inputs)
      ? { ...earlier, version, createdAt: now }
      : makePlan({ config, nodes, demand, previous: earlier, version, now });
  return storedPlan(plan, inputs);
}

/** All that a plan needs of the demand, which can then be freed before the planning starts. */
function takeIn(counts: StoredCounts, { sites }: Config) {
  const { demand, head } = folded(counts);
  return { totals: new DemandTotals(demand.eachContent(), sites), through: head.through };
}

export function computeEffect(
  request: Pick<PlanRequest, 'config' | 'nodes' | 'previous'> & { counts: StoredCounts },
): DryRunEffect {
  const previous = request.previous && readPlan(request.previous.body);
  const demand = takeIn(request.counts, request.config).totals;
  const { plan, before, movedShare } = previewPlan({ ...request, demand, previous, version: 0, now: 0 });
  const outlook = (of: Plan, { hops, originShare }: Plan['estimate']) => ({
    estimate: { hops, originShare },
    taggedContents: taggedContents(of),
    lruShare: of.lruShare,
  });
  return { before: previous && outlook(previous, before), after: outlook(plan, plan.estimate), movedShare };
}

export function readRoutes(request: {
  plan: Uint8Array;
  node: { id: string; site: string };
  services: Config['services'];
}) {
  const plan = new NodePlan(readPlan(request.plan), request.node);
  const services = request.services.map(({ id, origins }) => ({
    id,
    routes: plan.routingTable(origins.map(({ site }) => site)),
  }));
  return { node: request.node.id, planVersion: plan.version, services };
}

function wasMadeFor(head: PlanHead, { basis, through }: Inputs): boolean {
  return head.basis === basis && through !== undefined && head.through === through;
}

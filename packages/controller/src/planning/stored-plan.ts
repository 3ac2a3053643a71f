// A plan as a stored document: the whole of it as the body, and a summary as the head. For a worker thread.
import { type Plan, planSchema, taggedContents } from '@colorcdn/core';
import { type PlanHead, planHeadOf } from '../documents/heads.ts';
import { decodeJson, encodeJson } from '../documents/json.ts';
import { type StoredDocument, stamped } from '../store/store.ts';

export type Inputs = Pick<PlanHead, 'basis' | 'usesDemand' | 'through'>;

export function storedPlan(plan: Plan, inputs: Inputs): StoredDocument {
  const { version, createdAt, fit, separators, lruShare, sites } = plan;
  const { loads = [], ...estimate } = plan.estimate;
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
    loads: plan.arcs.flatMap(([from, to], arc) =>
      loads[arc] ? [[sites[from] ?? '', sites[to] ?? '', loads[arc]]] : [],
    ),
    substance: substanceOf(plan),
    ...inputs,
  };
  return stamped(JSON.stringify(head), encodeJson(plan));
}

/** Throws unless the controller and the edges can read it. */
export function checkStoredPlan(plan: StoredDocument): void {
  if (planHeadOf(plan).summary.version !== readPlan(plan.body).version) {
    throw new Error('its head and its body differ in version');
  }
}

export const readPlan = (body: Uint8Array): Plan => decodeJson(body, planSchema, 'the stored plan');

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

function substanceOf({ version, createdAt, fit, separators, estimate, ...substance }: Plan): string {
  return stamped('', encodeJson(substance)).stamp;
}

import { readReport } from '../cluster/read-report.ts';
import { computeEffect, computePlan, foldCounts, readRoutes, reissuePlan } from '../planning/compute.ts';

/** What a `Thread` can run: pure functions of one value that survives structured cloning. */
export const operations = { computeEffect, computePlan, foldCounts, readRoutes, readReport, reissuePlan };

export type Operations = typeof operations;

export interface Order {
  name: keyof Operations;
  input: unknown;
}

export type Outcome = { result: unknown } | { failure: string; badInput: boolean };

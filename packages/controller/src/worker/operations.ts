import { readExport, writeExport } from '../backup/export-file.ts';
import { readReport } from '../cluster/read-report.ts';
import { layOutSites } from '../insight/drawing.ts';
import { explain } from '../insight/explain.ts';
import { rankContents, traceCurve } from '../insight/ranking.ts';
import { addSample, readPeriods } from '../insight/samples.ts';
import { computeEffect, computePlan, readRoutes } from '../planning/compute.ts';
import { decayCounts, foldCounts, foldCountsWithout } from '../planning/counts.ts';
import { reissuePlan } from '../planning/stored-plan.ts';
import { listPlaylist } from '../prewarm/list-playlist.ts';

/** What a `Thread` can run: pure functions of one value that survives structured cloning. */
export const operations = {
  addSample,
  explain,
  layOutSites,
  listPlaylist,
  rankContents,
  readPeriods,
  traceCurve,
  computeEffect,
  computePlan,
  decayCounts,
  foldCounts,
  foldCountsWithout,
  readRoutes,
  readExport,
  readReport,
  writeExport,
  reissuePlan,
};

export type Operations = typeof operations;

export interface WorkerRequest {
  name: keyof Operations;
  input: unknown;
}

export type OperationResult = { result: unknown } | { failure: string; badInput: boolean };

export interface WorkerReply {
  outcome: OperationResult;
  /** What the worker holds now, most of it garbage. */
  heldBytes: number;
}

// Names that an earlier release exported, kept for the programs that import them.
import type { GeoDatabase } from './clients/place.ts';
import { type PrewarmTask, prewarmTaskSchema } from './cluster/prewarm.ts';
import type { TrafficReport } from './cluster/report.ts';

/** @deprecated Use `GeoDatabase`. */
export type Atlas = GeoDatabase;
/** @deprecated Use `PrewarmTask`. */
export type PrewarmErrand = PrewarmTask;
/** @deprecated Use `prewarmTaskSchema`. */
export const prewarmErrandSchema = prewarmTaskSchema;
/** @deprecated Use `TrafficReport`. */
export type Report = TrafficReport;

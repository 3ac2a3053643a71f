// Names that an earlier release exported, kept for the programs that import them.
import type { GeoDatabase } from './clients/place.ts';

/** @deprecated Use `GeoDatabase`. */
export type Atlas = GeoDatabase;

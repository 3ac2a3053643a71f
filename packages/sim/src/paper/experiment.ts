// What the experiments have in common.
import { sum } from '@colorcdn/core';

/** Nakajima (2017), Tables 4.1 and 4.8. */
export const GAMMA = { k: 0.475, theta: 170.6067, contents: 1000 };
export const CAPACITY = 100;

export type Unit = 'hops' | 'percent' | 'points' | 'seconds' | 'milliseconds' | 'number';

export interface Figure {
  measure: string;
  unit: Unit;
  /** A string only for a tag. */
  ours: number | number[] | string;
  /** As the paper's text gives it. Absent where it has only a graph, or nothing. */
  paper?: string | undefined;
}

export function figure(measure: string, unit: Unit, ours: Figure['ours'], paper?: string): Figure {
  return { measure, unit, ours, paper };
}

/** In percent of `before`. */
export function saving(before: number, after: number): number {
  return 100 * (1 - after / before);
}

/** The mean of each column. */
export function columnMeans(rows: readonly (readonly number[])[]): number[] {
  return (rows[0] ?? []).map((_, column) => sum(rows.map((row) => row[column] ?? 0)) / rows.length);
}

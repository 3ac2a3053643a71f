// The part of the store that keeps what viewers have been sent: for each day in UTC, service and interval.
import { idSchema, USAGE_INTERVAL_MS, type UsageRow } from '@colorcdn/core';
import { z } from 'zod';

export const DAY_MS = 24 * 3600_000;
export const INTERVALS_PER_DAY = DAY_MS / USAGE_INTERVAL_MS;
/** Twice what a config can hold. Rows for further services are left out. */
export const MAX_SERVICES_PER_DAY = 2000;
/** Those that have been silent longest are forgotten. */
export const MAX_USAGE_SENDERS = 100_000;

/** Such as `2026-12-24`. Days sort as text. */
export const dayOf = (ms: number): string => new Date(ms).toISOString().slice(0, 10);

export const intervalInDay = (ms: number): number => Math.floor((ms % DAY_MS) / USAGE_INTERVAL_MS);

const seriesSchema = z.array(z.number().min(0, { abort: true })).length(INTERVALS_PER_DAY);

/** One service's day, with a figure for each interval. */
export const serviceDaySchema = z.object({ service: idSchema, bytes: seriesSchema, requests: seriesSchema });
export type ServiceDay = z.output<typeof serviceDaySchema>;

/** The last sequence of each sender, starting with the one that has been silent longest. */
export const sequencesSchema = z.array(z.tuple([z.string().max(256), z.int()])).max(MAX_USAGE_SENDERS);
export type Sequences = z.output<typeof sequencesSchema>;

export interface NewUsage {
  /** The process that sent it. Its sequence only rises. */
  sender: string;
  sequence: number;
  rows: UsageRow[];
}

export interface UsageTable {
  /** All or nothing. Returns false for a sequence that it has had before. */
  add(usage: NewUsage): Promise<boolean>;
  /** Those with any usage, in order. */
  days(): Promise<string[]>;
  /** Of the given services, or of all. */
  read(day: string, services?: readonly string[]): Promise<ServiceDay[]>;
  sequences(): Promise<Sequences>;
  /** This and the next keep the higher of each two figures, so they are safe to repeat. */
  raise(day: string, services: ServiceDay[]): Promise<void>;
  raiseSequences(sequences: Sequences): Promise<void>;
  remove(day: string): Promise<void>;
}

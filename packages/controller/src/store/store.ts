// Everything that controllers remember and share. Files and Redis both implement it, under one contract suite.
import { createHash } from 'node:crypto';
import { heartbeatSchema, type Purge, type PurgeRequest, type Traffic } from '@colorcdn/core';
import { z } from 'zod';
import type { Jobs } from './jobs.ts';
import type { UsageTable } from './usage.ts';

export const STORE_FORMAT = 1;

export interface Store {
  readonly documents: Documents;
  readonly nodes: NodeTable;
  readonly reports: ReportLog;
  readonly purges: PurgeLog;
  readonly usage: UsageTable;
  readonly jobs: Jobs;
  /** Runs `write`, and resolves once a failover would keep what it wrote. If that is unsure, it is unavailable. */
  durably<Result>(write: () => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

/** The call can't be served now, and is worth trying again. */
export class UnavailableError extends Error {}

export const DOCUMENT_NAMES = [
  'config',
  'plan',
  'demand',
  'stats-history',
  'config-history',
  'plan-history',
  'drains',
  'tenures',
  'tokens',
  'audit',
  'acme-accounts',
  'certificates',
  'roll-call',
] as const;
/** These describe running processes, as nodes and jobs do, and so stay out of an export. */
export const STATUS_DOCUMENTS = ['status', 'status-history', 'config-followers'] as const;
export type DocumentName = (typeof DOCUMENT_NAMES | typeof STATUS_DOCUMENTS)[number];

export interface StoredDocument {
  readonly stamp: string;
  /** A little JSON about the body, so that the API's thread never has to parse a large one. */
  readonly head: string;
  readonly body: Uint8Array;
}

export function stamped(head: string, body: Uint8Array): StoredDocument {
  const stamp = createHash('sha256').update(head).update(body).digest('hex').slice(0, 32);
  return { stamp, head, body };
}

/** Heartbeats can't wait for a large document to cross a slow link, and meanwhile make do with what is `at-hand`. */
export type Freshness = 'newest' | 'at-hand';

export interface Documents {
  stamp(name: DocumentName): Promise<string | undefined>;
  /** Cheap while the document stays the same. */
  read(name: DocumentName, freshness?: Freshness): Promise<StoredDocument | undefined>;
  /** Writes only if the stored stamp is still `replaces` (undefined: no document), and says whether it did. */
  write(name: DocumentName, document: StoredDocument, replaces: string | undefined): Promise<boolean>;
}

/** A node's last heartbeat, and when it came on the table's clock. */
export const nodeRecordSchema = heartbeatSchema.extend({ seenAt: z.number() });
export type NodeRecord = z.output<typeof nodeRecordSchema>;

export interface NodeTable {
  /**
   * Milliseconds during which some controller was listening: a reading adds the time since the last one, but at
   * most `maxStepMs`. An outage of the controllers or the store thus doesn't count as the nodes' silence.
   */
  clock(maxStepMs: number): Promise<number>;
  get(id: string): Promise<NodeRecord | undefined>;
  all(): Promise<NodeRecord[]>;
  size(): Promise<number>;
  put(record: NodeRecord): Promise<void>;
  remove(id: string): Promise<void>;
}

export interface NewReport {
  /** The process that sent it. Its sequence only rises. */
  sender: string;
  sequence: number;
  /** What to add to each row of the traffic table. */
  traffic: Record<string, Traffic>;
  /** Base64, opaque to the store. */
  counts: string;
}

/** Even a report without counts takes room. */
export const weightOf = (counts: string): number => counts.length + 512;

/** Sums reports' traffic at once, and keeps their counts until a job has folded them into the demand. */
export interface ReportLog {
  /** All or nothing. Returns false for a report that it has had before. */
  add(report: NewReport): Promise<boolean>;
  traffic(): Promise<Map<string, Traffic>>;
  removeTraffic(row: string): Promise<void>;
  /** Oldest first; positions rise. */
  waiting(): Promise<{ position: number; counts: string }[]>;
  /** The summed `weightOf` what is waiting. */
  backlog(): Promise<number>;
  discardThrough(position: number): Promise<void>;
}

export const MAX_LOGGED_PURGES = 10_000;

export interface PurgeLog {
  /** Returns the purge's seq, which is at least `now`. No reader sees it before every lower one. */
  append(request: PurgeRequest, now: number): Promise<number>;
  /** `floor` is the newest seq that has been dropped, or 0. */
  after(seq: number, limit: number): Promise<{ purges: Purge[]; floor: number }>;
}

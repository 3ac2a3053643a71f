// What the parent and its workers ask of each other. Bodies never pass this way.
import type { Heartbeat, HeartbeatReply } from '@colorcdn/core';
import type { LogLevel, MetricsSnapshot } from '@colorcdn/runtime';
import type { Edge } from '../edge.ts';
import type { PrefetchResult, PrefetchTask } from '../features/prefetch/fetch-ahead.ts';
import type { Observation } from '../features/prefetch/observation.ts';
import type { Inventory } from '../features/preload/inventory.ts';
import type { EdgeOptions } from '../options.ts';
import type { LoadSample } from '../transport/load.ts';
import type { WorkerSlot } from './slot.ts';

export interface WorkerConfig {
  slot: WorkerSlot;
  /** The node's, for this run. */
  instance: string;
  logLevel: LogLevel;
  /** With the worker's part of each limit. */
  options: Omit<EdgeOptions, 'logger'>;
}

export type Started = Pick<Edge, 'endpoint' | 'tls'>;

export interface WorkerStatus extends Omit<LoadSample, 'at'> {
  /** When the last health check came, in Unix milliseconds. */
  checkedAt: number;
}

/** The slices of a borrowed object that have been hit. */
export interface Use {
  hash: number;
  serial: number;
  indexes: number[];
}

/** What workers ask of each other, through the parent. */
export interface SiblingCalls {
  /** Returns, for each, whether the owner still has it. */
  noteUses(uses: Use[]): boolean[];
  invalidate(service: string, target: string): Promise<void>;
  inventory(contents: number[]): Promise<Inventory>;
  noteSightings(observations: Observation[]): void;
  prefetch(task: PrefetchTask): Promise<PrefetchResult>;
}

export interface WorkerCalls extends SiblingCalls {
  status(): WorkerStatus;
  /** `silent` are the workers that seem to hang. */
  noteNodeStatus(status: WorkerStatus, silent: number[]): void;
  beatNow(): void;
  /** Nothing that a worker lent holds after its end. */
  forgetLender(index: number): void;
  whyNotReady(): string | undefined;
  metrics(): Promise<MetricsSnapshot>;
  leave(): Promise<void>;
  hurry(): void;
  close(): Promise<void>;
}

export interface ParentCalls {
  workerConfig(): WorkerConfig;
  /** Resolves once every worker has read its part of the disk. */
  opened(): Promise<void>;
  started(where: Started): void;
  failed(reason: string): void;
  beat(heartbeat: Heartbeat): Promise<HeartbeatReply>;
  forward(to: number, name: keyof SiblingCalls, args: unknown[]): Promise<unknown>;
}

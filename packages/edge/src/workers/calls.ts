// What the parent and its workers ask of each other. Bodies never pass this way.
import type { Heartbeat, HeartbeatReply } from '@colorcdn/core';
import type { LogLevel, MetricsSnapshot } from '@colorcdn/runtime';
import type { Edge } from '../edge.ts';
import type { EdgeOptions } from '../options.ts';
import type { Errand, Report } from '../prefetch/fetch-ahead.ts';
import type { Sighting } from '../prefetch/sighting.ts';
import type { Inventory } from '../preload/inventory.ts';
import type { LoadSample } from '../transport/load.ts';
import type { Seat } from './share.ts';

export interface Orders {
  seat: Seat;
  /** The node's, for this run. */
  instance: string;
  logLevel: LogLevel;
  /** With the worker's part of each limit. */
  options: Omit<EdgeOptions, 'logger'>;
}

export type Started = Pick<Edge, 'endpoint' | 'tls'>;

export interface Pulse extends Omit<LoadSample, 'at'> {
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
  noteSightings(sightings: Sighting[]): void;
  prefetch(errand: Errand): Promise<Report>;
}

export interface WorkerCalls extends SiblingCalls {
  pulse(): Pulse;
  /** `silent` are the workers that seem to hang. */
  noteNodePulse(pulse: Pulse, silent: number[]): void;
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
  orders(): Orders;
  /** Resolves once every worker has read its part of the disk. */
  opened(): Promise<void>;
  started(where: Started): void;
  failed(reason: string): void;
  beat(heartbeat: Heartbeat): Promise<HeartbeatReply>;
  forward(to: number, name: keyof SiblingCalls, args: unknown[]): Promise<unknown>;
}

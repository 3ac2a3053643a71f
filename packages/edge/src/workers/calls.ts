// What the parent and its workers ask of each other. Bodies never pass this way.
import type { Heartbeat, HeartbeatReply } from '@colorcdn/core';
import type { Endpoint, LogLevel, MetricsSnapshot } from '@colorcdn/runtime';
import type { EdgeOptions } from '../options.ts';
import type { WorkerSlot } from '../request/node.ts';
import type { LoadSample } from '../transport/load.ts';

export interface WorkerConfig {
  slot: WorkerSlot;
  /** The node's, for this run. */
  instance: string;
  logLevel: LogLevel;
  /** With the worker's part of each limit. */
  options: Omit<EdgeOptions, 'logger'>;
}

export interface Started {
  endpoint: Endpoint;
  tls: Endpoint | undefined;
}

export interface WorkerStatus extends Omit<LoadSample, 'at'> {
  /** When the last health check came, in Unix milliseconds. */
  checkedAt: number;
  /** The newest purge applied. For the node, it is that of the worker that is furthest behind. */
  purgeSeq: number;
}

/** The slices of a borrowed object that have been hit. */
export interface Use {
  hash: number;
  serial: number;
  indexes: number[];
}

export interface WorkerCalls {
  /** Runs what the worker has offered under this name, by `Workers.share`. */
  run(name: string, args: unknown[]): unknown;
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
  /** Has another worker `run` something. */
  forward(to: number, name: string, args: unknown[]): Promise<unknown>;
}

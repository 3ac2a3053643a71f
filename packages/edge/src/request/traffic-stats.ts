import {
  CountBatch,
  type ErrorCode,
  type HealthReport,
  noTraffic,
  type Refusal,
  type Traffic,
  type TrafficReport,
} from '@colorcdn/core';
import type { CacheStatus } from '../http/cache-status.ts';
import { OutcomeCounter } from '../http/outcomes.ts';
import type { Reply } from './reply.ts';

type ClientKind = 'viewer' | 'peer';
type Result = CacheStatus['result'] | 'colored' | 'recency';

const areaOf = (hit: CacheStatus & { result: 'hit' }) => (hit.detail === 'degraded' ? hit.area : hit.detail);

/** The totals of one service since the edge started. */
export class ServiceStats {
  readonly traffic = noTraffic();
  readonly results: Record<ClientKind, Partial<Record<Result, number>>> = { viewer: {}, peer: {} };
  readonly errorCodes: Record<ClientKind, Partial<Record<ErrorCode, number>>> = { viewer: {}, peer: {} };
  /** By the first digit of the status. */
  readonly statusClasses: number[] = [];
  readonly outcomes = new OutcomeCounter();
  peerBytes = 0;
  reported = noTraffic();
}

/** What the edge has served and fetched, for reports to the controller and for metrics. */
export class TrafficStats {
  readonly counts = new CountBatch();
  /** Requests that were not admitted are under the empty id. */
  readonly services = new Map<string, ServiceStats>();

  readonly #turnedAway = new OutcomeCounter();

  trafficOf(service: string): Traffic {
    return this.#of(service).traffic;
  }

  countRequest(service = '', from: ClientKind, reply: Reply): void {
    const stats = this.#of(service);
    const { cacheStatus, bytes } = reply;
    const result = cacheStatus.result === 'hit' ? areaOf(cacheStatus) : cacheStatus.result;
    const statusClass = Math.floor(reply.status / 100);
    stats.results[from][result] = (stats.results[from][result] ?? 0) + 1;
    if (from === 'peer') {
      stats.peerBytes += bytes;
      return;
    }
    stats.statusClasses[statusClass] = (stats.statusClasses[statusClass] ?? 0) + 1;
    stats.outcomes.countRequest(reply.waitedMs);
    if (reply.errorCode) countFailure(stats.outcomes, reply);
    stats.traffic.requests++;
    stats.traffic.bytes += bytes;
    if (result === 'colored') stats.traffic.coloredHits++;
    if (result === 'recency') stats.traffic.recencyHits++;
  }

  countError(service = '', from: ClientKind, code: ErrorCode): void {
    const counts = this.#of(service).errorCodes[from];
    counts[code] = (counts[code] ?? 0) + 1;
  }

  /** A transport has refused a connection or a request. */
  countRefusal({ status, code }: Refusal): void {
    this.countError(undefined, 'viewer', code);
    if (status !== 503) return;
    this.#turnedAway.countRequest(0);
    this.#turnedAway.countError(`${status} ${code}`);
  }

  /** What has happened since the last call. Each of the `contents` is JSON. */
  take(): { contents: Iterable<string>; services: TrafficReport['services'] } {
    const services: TrafficReport['services'] = [];
    for (const [service, stats] of this.services) {
      const change = noTraffic();
      const keys = Object.keys(change) as (keyof Traffic)[];
      for (const key of keys) change[key] = stats.traffic[key] - stats.reported[key];
      stats.reported = { ...stats.traffic };
      if (service && keys.some((key) => change[key] > 0)) services.push({ service, ...change });
    }
    return { contents: this.counts.takeJson(), services };
  }

  /** How viewers' requests have ended since the last call. */
  takeOutcomes(): HealthReport['outcomes'] {
    const turnedAway = this.#turnedAway.take();
    const ofServices = [...this.services].flatMap(([service, stats]) => {
      const outcomes = stats.outcomes.take();
      return service && outcomes ? [{ service, ...outcomes }] : [];
    });
    return turnedAway ? [turnedAway, ...ofServices] : ofServices;
  }

  #of(service: string): ServiceStats {
    const known = this.services.get(service);
    if (known) return known;
    const stats = new ServiceStats();
    this.services.set(service, stats);
    return stats;
  }
}

/** A viewer who merely leaves is no failure. */
function countFailure(outcomes: OutcomeCounter, { status, errorCode }: Reply): void {
  if (status >= 500) outcomes.countError(`${status} ${errorCode}`);
  else if (status >= 400) outcomes.countClientError(`${status} ${errorCode}`);
  else if (errorCode === 'body-cut-off') outcomes.countError(errorCode);
}

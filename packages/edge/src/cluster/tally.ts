import { CountBatch, noTraffic, type Report, type Traffic } from '@colorcdn/core';
import type { Handling } from '../http/cache-status.ts';

type Asker = 'viewer' | 'peer';
type Result = Handling['result'] | 'colored' | 'recency';

const areaOf = (hit: Handling & { result: 'hit' }) => (hit.detail === 'degraded' ? hit.area : hit.detail);

/** The totals of one service since the edge started. */
export class ServiceTally {
  readonly traffic = noTraffic();
  readonly results: Record<Asker, Partial<Record<Result, number>>> = { viewer: {}, peer: {} };
  /** By the first digit of the status. */
  readonly statusClasses: number[] = [];
  peerBytes = 0;
  reported = noTraffic();
}

/** What the edge has served and fetched, for reports to the controller and for metrics. */
export class Tally {
  readonly counts = new CountBatch();
  /** Requests that were not admitted are under the empty id. */
  readonly services = new Map<string, ServiceTally>();

  trafficOf(service: string): Traffic {
    return this.#of(service).traffic;
  }

  countRequest(
    service = '',
    asker: Asker,
    reply: { handling: Handling; status: number; bytes: number },
  ): void {
    const tally = this.#of(service);
    const { handling, bytes } = reply;
    const result = handling.result === 'hit' ? areaOf(handling) : handling.result;
    const statusClass = Math.floor(reply.status / 100);
    tally.results[asker][result] = (tally.results[asker][result] ?? 0) + 1;
    if (asker === 'peer') {
      tally.peerBytes += bytes;
      return;
    }
    tally.statusClasses[statusClass] = (tally.statusClasses[statusClass] ?? 0) + 1;
    tally.traffic.requests++;
    tally.traffic.bytes += bytes;
    if (result === 'colored') tally.traffic.coloredHits++;
    if (result === 'recency') tally.traffic.recencyHits++;
  }

  /** What has happened since the last call. Each of the `contents` is JSON. */
  take(): { contents: Iterable<string>; services: Report['services'] } {
    const services: Report['services'] = [];
    for (const [service, tally] of this.services) {
      const change = noTraffic();
      const keys = Object.keys(change) as (keyof Traffic)[];
      for (const key of keys) change[key] = tally.traffic[key] - tally.reported[key];
      tally.reported = { ...tally.traffic };
      if (service && keys.some((key) => change[key] > 0)) services.push({ service, ...change });
    }
    return { contents: this.counts.takeJson(), services };
  }

  #of(service: string): ServiceTally {
    const known = this.services.get(service);
    if (known) return known;
    const tally = new ServiceTally();
    this.services.set(service, tally);
    return tally;
  }
}

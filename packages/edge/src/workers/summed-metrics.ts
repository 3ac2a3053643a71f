import { Metrics, type MetricsSnapshot, mergeMetrics } from '@colorcdn/runtime';

/** Every other metric is summed. */
const RULES = {
  colorcdn_edge_disk_failing: 'max',
  colorcdn_edge_eviction_policy: 'max',
  colorcdn_edge_load: 'max',
  colorcdn_edge_bad_certificates: 'max',
  colorcdn_edge_plan_version: 'min',
  colorcdn_edge_certificate_expiry_seconds: 'min',
} as const;

/** The node's metrics, from the parent's own and the last that each worker gave. */
export class SummedMetrics {
  readonly own = new Metrics();
  readonly #latest = new Map<number, MetricsSnapshot>();
  /** The counters of workers that have ended. A sum that fell would read as a reset, and then as a surge. */
  #retired: MetricsSnapshot = [];

  note(worker: number, snapshot: MetricsSnapshot): void {
    this.#latest.set(worker, snapshot);
  }

  async retire(worker: number): Promise<void> {
    const counters = this.#latest.get(worker)?.filter(({ type }) => String(type) === 'counter') ?? [];
    this.#latest.delete(worker);
    const both = [this.#retired, counters];
    this.#retired = both.flat();
    this.#retired = await mergeMetrics(both, RULES).snapshot();
  }

  async render(): Promise<string> {
    return mergeMetrics([await this.own.snapshot(), this.#retired, ...this.#latest.values()], RULES).render();
  }
}

// The one module that knows prom-client.
import type { Aggregator, Counter, Gauge, Registry } from 'prom-client';
import { promClient } from './libraries.ts';

type Labels<Label extends string> = Record<Label, string>;

/** Reads a metric's current values when it is scraped, so that hot paths only add to plain numbers. */
type Samples<Label extends string> = () => Iterable<readonly [Labels<Label>, number]>;

export type MetricsSnapshot = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;

export class Metrics {
  readonly #prom = promClient();
  readonly #registry = new this.#prom.Registry();
  readonly contentType = this.#registry.contentType;

  constructor() {
    this.gauge('colorcdn_process_resident_bytes', "The process's resident memory.", [], () => [
      [{}, process.memoryUsage.rss()],
    ]);
    this.counter('colorcdn_process_cpu_seconds_total', "The process's user and system CPU time.", [], () => {
      const { user, system } = process.cpuUsage();
      return [[{}, (user + system) / 1e6]];
    });
  }

  counter<Label extends string>(name: string, help: string, labelNames: Label[], samples: Samples<Label>) {
    const counter: Counter<Label> = new this.#prom.Counter({
      ...this.#describe(name, help, labelNames),
      collect() {
        counter.reset();
        for (const [labels, value] of samples()) counter.inc(labels, value);
      },
    });
  }

  gauge<Label extends string>(name: string, help: string, labelNames: Label[], samples: Samples<Label>) {
    const gauge: Gauge<Label> = new this.#prom.Gauge({
      ...this.#describe(name, help, labelNames),
      collect() {
        gauge.reset();
        for (const [labels, value] of samples()) gauge.set(labels, value);
      },
    });
  }

  /** Returns the function that records one observation. */
  histogram<Label extends string>(name: string, help: string, labelNames: Label[], buckets: number[]) {
    const histogram = new this.#prom.Histogram({ ...this.#describe(name, help, labelNames), buckets });
    return (labels: Labels<Label>, value: number): void => histogram.observe(labels, value);
  }

  render(): Promise<string> {
    return this.#registry.metrics();
  }

  snapshot(): Promise<MetricsSnapshot> {
    return this.#registry.getMetricsAsJSON();
  }

  #describe<Label extends string>(name: string, help: string, labelNames: Label[]) {
    return { name, help, labelNames, registers: [this.#registry] };
  }
}

/** The metrics of several processes as one. Those without a rule are summed. */
export function mergeMetrics(snapshots: MetricsSnapshot[], rules: Record<string, Aggregator>) {
  const merged = promClient().AggregatorRegistry.aggregate(
    snapshots.map((metrics) => metrics.map((each) => ({ ...each, aggregator: rules[each.name] ?? 'sum' }))),
  );
  return { render: () => merged.metrics(), snapshot: () => merged.getMetricsAsJSON() };
}

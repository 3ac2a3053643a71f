// Loaded into a service with --require. It notes each metric's labels, which /metrics shows only once there is a sample.
const { appendFileSync } = require('node:fs');
const { Registry } = require('prom-client');

const { registerMetric } = Registry.prototype;

Registry.prototype.registerMetric = function (metric) {
  // The sums of several workers are registered without label names.
  const lines = (metric.labelNames ?? []).map((label) => `${metric.name}{${label}}\n`);
  appendFileSync(process.env.METRIC_LABELS_FILE, lines.join(''));
  return registerMetric.call(this, metric);
};

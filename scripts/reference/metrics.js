// The page of metrics, from what the services register.
import { code, described, groupBy, page, table } from './markdown.js';

const INTRODUCTION = `Each controller serves these at \`/metrics\` on its \`--listen\` address, and every other process on its \`--ops\` address.
[Monitoring and alerts](../operate/alerts.md) tells how to collect them.`;

/** By the word after `colorcdn_`. */
const SECTIONS = {
  edge: ['## Edge', 'An edge with several [workers](workers.md) gives the figures of all of them as one.'],
  controller: [
    '## Controller',
    "Every controller gives the same value for a cluster-wide metric, so don't sum those. They are absent while the store is away.",
  ],
  resolver: ['## Resolver'],
  rollout: ['## Rollout', 'These come from [`colorcdn rollout`](rollouts.md), on Kubernetes.'],
  process: ['## Every process'],
};

export function metricsPage(metrics) {
  const byName = [...new Map(metrics.map((metric) => [metric.name, metric])).values()];
  const order = Object.keys(SECTIONS);
  const sorted = byName.sort((a, b) => (a.name < b.name ? -1 : 1));
  const groups = groupBy(sorted, ({ name }) => name.split('_')[1]);
  return page(
    'Metrics',
    INTRODUCTION,
    groups
      .sort(([a], [b]) => order.indexOf(a) - order.indexOf(b))
      .map(([source, group]) => [SECTIONS[source] ?? `## ${source}`, table(group.map(rowOf))]),
  );
}

const rowOf = ({ name, type, labels, help }) => ({
  Metric: code(name),
  Type: type,
  Labels: labels.map(code).join(', '),
  Meaning: described(`The metric ${name}`, help).replace(/\.$/, ''),
});

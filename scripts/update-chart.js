// Writes the Helm chart's generated files. A chart can't read outside its folder, so it carries copies.
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chartSchema } from './chart-schema.js';
import { root } from './workspace.js';

const chart = join(root, 'deploy/helm/colorcdn');

writeFileSync(join(chart, 'values.schema.json'), chartSchema());
copyFileSync(join(root, 'deploy/prometheus/alerts.yaml'), join(chart, 'files/alerts.yaml'));
copyFileSync(join(root, 'deploy/grafana/colorcdn.json'), join(chart, 'files/dashboard.json'));

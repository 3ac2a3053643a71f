import { program } from '../../packages/cli/dist/program.js';
import { configSchema, ERROR_CODES } from '../../packages/core/dist/index.js';
import { configKeysPage } from './config-keys.js';
import { errorCodesPage } from './error-codes.js';
import { flagsPage } from './flags.js';
import { metricsPage } from './metrics.js';
import { routesPage } from './routes.js';
import { inspectServices } from './services.js';

/** The text of each generated page, by its path. */
export async function generatedPages() {
  const { openApi, metrics } = await inspectServices();
  return {
    'docs/reference/config-keys.md': configKeysPage(configSchema),
    'docs/reference/flags.md': flagsPage(program()),
    'docs/reference/routes.md': routesPage(openApi),
    'docs/reference/metrics.md': metricsPage(metrics),
    'docs/reference/error-codes.md': errorCodesPage(ERROR_CODES),
  };
}

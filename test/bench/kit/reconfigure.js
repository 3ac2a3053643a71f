import { until } from './lab.js';

/** Lets `edit` change the config in place, and waits until every edge has the result. */
export async function reconfigure(controller, edit) {
  const config = await controller.call('GET', '/v1/config');
  edit(config);
  await controller.call('PUT', '/v1/config', config);
  const { versions } = await controller.call('GET', '/v1/config/versions');
  await until('the edges have the config', async () => {
    const { nodes } = await controller.call('GET', '/v1/nodes');
    return nodes.every(({ configVersion }) => configVersion === versions[0].version);
  });
}

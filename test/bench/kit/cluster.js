// Real colorcdn processes, with their counts, metrics and access log on.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { folder, freePort, LOAD_CORE, runNode } from './lab.js';

export const HOST = 'video.cdn.test';
export const TOKENS = {
  COLORCDN_ADMIN_TOKEN: 'admin-token-for-benchmarks',
  COLORCDN_CLUSTER_TOKEN: 'cluster-token-for-benchmarks',
};
const COLORCDN = fileURLToPath(new URL('../../../bin/colorcdn.js', import.meta.url));

export function runService(cores, command, flags) {
  const args = Object.entries(flags).flatMap(([name, value]) => [`--${name}`, String(value)]);
  return runNode(cores, [COLORCDN, command, ...args], TOKENS);
}

/** Sites `a` and `b` on one link, with the origin at `a`. `more` replaces keys of the config. */
export async function startController(origin, more = {}, { cores = LOAD_CORE, redis } = {}) {
  const [data, port] = [folder('controller'), await freePort()];
  const config = {
    zone: 'cdn.test',
    sites: [{ id: 'a' }, { id: 'b' }],
    links: [{ between: ['a', 'b'] }],
    services: [{ id: 'vod', hosts: [HOST], origins: [{ url: origin.url, site: 'a' }] }],
    coloring: { schedule: '0 0 1 1 *' },
    ...more,
  };
  const seed = join(folder('config'), 'cdn.json');
  writeFileSync(seed, JSON.stringify(config));
  const flags = { listen: `127.0.0.1:${port}`, data, config: seed, ...(redis && { redis: redis.url }) };
  const process = runService(cores, 'controller', flags);
  const url = `http://127.0.0.1:${port}`;
  async function call(method, path, body) {
    const headers = { authorization: `Bearer ${TOKENS.COLORCDN_ADMIN_TOKEN}` };
    const response = await fetch(url + path, { method, headers, body: body && JSON.stringify(body) });
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
    return response.json();
  }
  await process.until('the controller answers', () => call('GET', '/v1/config'));
  return { url, data, call, process };
}

/** Resolves once the edge is in the plan in force. */
export async function startEdge(cores, controller, flags) {
  const [port, ops] = [await freePort(), await freePort()];
  const all = {
    controller: controller.url,
    id: 'a',
    site: 'a',
    listen: `127.0.0.1:${port}`,
    ops: `127.0.0.1:${ops}`,
    data: folder('edge'),
    ...flags,
  };
  const process = runService(cores, 'edge', all);
  await process.until('the edge has a plan', async () => {
    const { nodes } = await controller.call('GET', '/v1/nodes');
    const { version } = await controller.call('GET', '/v1/plan');
    return nodes.some(
      ({ id, color, planVersion }) => id === all.id && color !== null && planVersion === version,
    );
  });
  /** The sum of the samples whose line starts with `colorcdn_edge_` and `name`. */
  async function metric(name) {
    const text = await (await fetch(`http://127.0.0.1:${ops}/metrics`)).text();
    const lines = text.split('\n').filter((line) => line.startsWith(`colorcdn_edge_${name}`));
    return lines.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
  }
  return { url: `http://127.0.0.1:${port}`, flags: all, process, metric };
}

// An operator of 55 sites: its network, its controller, and what its viewers watch.
import { mix32 } from '../../../packages/core/dist/index.js';
import { HOST, startController } from './cluster.js';
import { folder, freePort, Pinned, until } from './lab.js';

export const SITES = 55;
const HUBS = 11;
export const RECOLOR_LIMIT_MS = 600_000;
/** For a controller whose edges fetch nothing. */
export const NO_ORIGIN = { url: 'http://origin.invalid' };
export const siteOf = (number) => `s${number % SITES}`;

/** A ring of hubs, and each other site linked to two of them. */
export function startOperator(origin, options) {
  const numbers = Array.from({ length: SITES }, (_, at) => at);
  const hubsOf = (at) => (at < HUBS ? [at + 1] : [at, at + 1]);
  const config = {
    sites: numbers.map((at) => ({ id: siteOf(at) })),
    links: numbers.flatMap((at) => hubsOf(at).map((hub) => ({ between: [siteOf(at), siteOf(hub % HUBS)] }))),
    services: [{ id: 'vod', hosts: [HOST], origins: [{ url: origin.url, site: siteOf(0) }] }],
  };
  return startController(origin, config, options);
}

export async function startRedis(cores) {
  const port = await freePort();
  const flags = ['--bind', '127.0.0.1', '--port', `${port}`, '--dir', folder('redis'), '--save', ''];
  const process = new Pinned(cores, 'redis-server', flags);
  await process.until('Redis is ready', () => process.output.includes('Ready to accept'));
  return { url: `redis://127.0.0.1:${port}`, process };
}

/** Resolves with the plan in brief. */
export async function recolor(controller) {
  const { id } = await controller.call('POST', '/v1/recolor');
  const job = await until(
    'the recolor ends',
    async () => {
      const job = await controller.call('GET', `/v1/jobs/${id}`);
      return ['done', 'failed'].includes(job.state) && job;
    },
    RECOLOR_LIMIT_MS,
  );
  if (job.state === 'failed') throw new Error(`the recolor failed: ${JSON.stringify(job)}`);
  return controller.call('GET', '/v1/plan');
}

/** `requests` for two different segments of 1 MiB. */
export function countOf(title, requests) {
  const slices = [0, 1].map((segment) => [mix32(2 * title + segment) >>> 2, 2 ** 20]);
  return { content: `vod:/hit/${title}/`, requests, bytes: requests * 2 ** 20, slices };
}

/** The counts of `viewers` who each pick one of `titles` by Zipf's law. */
export function audience(seed, viewers, titles) {
  const requests = new Map();
  for (let viewer = 0; viewer < viewers; viewer++) {
    const title = Math.floor(titles ** (mix32(mix32(seed) + viewer) / 2 ** 32));
    requests.set(title, (requests.get(title) ?? 0) + 2);
  }
  return Array.from(requests, ([title, count]) => countOf(title, count));
}

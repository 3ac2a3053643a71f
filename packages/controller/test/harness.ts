// Runs the built package, since a worker thread can't load TypeScript.
import { startController } from '@colorcdn/controller';
import { atEnd, scratchDir } from '../../../test/kit/cleanup.ts';
import { until } from '../../../test/kit/until.ts';
import { config, heartbeat, logger } from './fixtures.ts';

export const TOKENS = { admin: 'admin-secret', cluster: 'cluster-secret' };

export async function start(changes = {}) {
  const options = {
    listen: { host: '127.0.0.1', port: 0 },
    dataDir: await scratchDir(),
    seed: config(),
    adminToken: TOKENS.admin,
    clusterToken: TOKENS.cluster,
    logger,
    ...changes,
  };
  const controller = await startController(options);
  let closed: Promise<void> | undefined;
  const close = () => {
    closed ??= controller.close();
    return closed;
  };
  atEnd(close);

  async function call(method, path, body?, headers = {}) {
    const token = path.startsWith('/cluster') ? TOKENS.cluster : TOKENS.admin;
    const response = await fetch(`http://127.0.0.1:${controller.endpoint.port}${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, ...headers },
      body: typeof body === 'string' || body instanceof Buffer ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }

  const get = async (path) => (await call('GET', path)).body;
  const ended = (id) =>
    until(`job ${id} has ended`, async () => {
      const job = await get(`/v1/jobs/${id}`);
      return ['done', 'failed'].includes(job.state) && job;
    });

  return {
    options,
    endpoint: controller.endpoint,
    close,
    call,
    get,
    ended,
    beat: (id, changes = {}) => call('POST', '/cluster/v1/heartbeat', heartbeat(id, changes)),
    send: (report) => call('POST', '/cluster/v1/reports', report),
    recolor: async () => ended((await call('POST', '/v1/recolor')).body.id),
    purge: async (scope) => (await call('POST', '/v1/purges', { service: 'vod', ...scope })).body.id,
    planWith: (nodes) =>
      until(`the plan has ${nodes} nodes`, async () => {
        const plan = await get('/cluster/v1/plan');
        return plan.nodes?.length === nodes && plan;
      }),
  };
}

// Every route of the controller, with every token. The operator page's doors are in packages/controller/test/page.test.ts.
import { makeToken, TOKEN_PREFIX } from '@colorcdn/runtime';
import { expect, it } from 'vitest';
import { customers } from '../../packages/controller/test/customers.ts';
import { config, report } from '../../packages/controller/test/fixtures.ts';
import { start, TOKENS } from '../../packages/controller/test/harness.ts';

const READ_TOKEN = 'read-secret';
const CALLERS = {
  none: undefined,
  wrong: 'wrong',
  read: READ_TOKEN,
  ...TOKENS,
  limited: 'made at the start',
};

/** Stated apart from the routes themselves, so that a new route fails here until someone has decided. */
const AUDIENCES = [
  { callers: Object.keys(CALLERS), routes: 'getHealth getReadiness getMetrics getOpenApi' },
  {
    callers: ['cluster'],
    routes:
      'heartbeat report addUsage reportHealth getStamps downloadConfig downloadPlan downloadNodes offerConfig downloadCertificates answerRollCall',
  },
  {
    callers: ['read', 'admin'],
    routes: `getConfig listConfigVersions getConfigVersion diffConfig listSites listLinks getSite getLink
      listNodes getNode getRoutes getPlan listPlans listAudit listTokens getPopularity getNetwork getStatus listCertificates`,
  },
  {
    callers: ['read', 'admin', 'limited'],
    routes: 'listServices getService listJobs getJob getStats getStatsHistory getUsage listContents explain',
  },
  { callers: ['admin', 'limited'], routes: 'purge prewarm' },
  {
    callers: ['admin'],
    routes: `putConfig previewConfig rollBackConfig putSites putLinks putServices putSite putLink putService removeSite removeLink
      removeService drainNode undrainNode removeNode pausePlan resumePlan pinPlan unpinPlan rollbackPlan recolor
      createToken revokeToken exportState importState renewCertificate`,
  },
];
const callersOf = new Map(
  AUDIENCES.flatMap(({ callers, routes }) => routes.split(/\s+/).map((id) => [id, callers])),
);

async function begin() {
  const api = await start({ readToken: READ_TOKEN });
  const { token: limited } = await customers(api).tokenFor(['vod']);
  const bearers = { ...CALLERS, limited };
  const routes = Object.entries((await api.get('/openapi.json')).paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, operation]) => ({ path, method, ...operation })),
  );
  async function callAs(caller, method, path) {
    const headers = bearers[caller] ? { authorization: `Bearer ${bearers[caller]}` } : {};
    const response = await fetch(`http://127.0.0.1:${api.endpoint.port}${path}`, { method, headers });
    return { status: response.status, text: [...response.headers] + (await response.text()) };
  }
  return { api, routes, callAs };
}

it('opens each route to its stated audience only, and audits what it refuses the read-only token', async () => {
  const { api, routes, callAs } = await begin();
  expect(routes.map(({ operationId }) => operationId).sort()).toEqual([...callersOf.keys()].sort());

  const refusedReader = [];
  for (const { operationId, method, path, security, responses } of routes) {
    const admitted = [];
    for (const caller of Object.keys(CALLERS)) {
      const { status } = await callAs(caller, method, path.replace(/{\w+}/g, 'x'));
      expect(Object.keys(responses), `${caller} at ${operationId}`).toContain(String(status));
      if (status === 403 && caller === 'read') refusedReader.unshift(operationId);
      if (status !== 401 && status !== 403) admitted.push(caller);
    }
    const documented = security.length > 0 ? security.flatMap(Object.keys) : Object.keys(CALLERS);
    expect(admitted, operationId).toEqual(callersOf.get(operationId));
    expect([...new Set(documented)].sort(), operationId).toEqual(admitted.sort());
  }
  const { entries } = await api.get('/v1/audit?limit=200');
  expect(entries.filter(({ token }) => token === 'read').map(({ action }) => action)).toEqual(refusedReader);
});

it('shows the read-only token no secret, of any config and in any job', async () => {
  const { api, routes, callAs } = await begin();
  const secrets = ['the-first-signing-secret', 'the-second-signing-secret'];
  for (const secret of secrets) {
    const service = { ...config().services[0], signing: { keys: [{ id: 'k', secret }] } };
    expect((await api.call('PUT', '/v1/services/vod', service)).status).toBe(200);
  }
  const token = makeToken({ service: 'vod', keyId: 'k', expires: 2 ** 32, scope: '/' }, secrets[1]);
  const signed = `${TOKEN_PREFIX}${token}/films/1/a.ts`;
  // With no node yet, the prewarm has nobody to call.
  const prewarm = await api.call('POST', '/v1/prewarms', { service: 'vod', urls: [signed] });
  await api.ended(prewarm.body.id);
  const job = await api.purge({ path: signed });
  await api.beat('a');
  await api.send(report('a', 1));
  await api.recolor();

  const examples = {
    getConfigVersion: '/v1/config/versions/2',
    diffConfig: '/v1/config/diff?from=1&to=3',
    getSite: '/v1/sites/west',
    getLink: '/v1/links/west/middle',
    getService: '/v1/services/vod',
    getJob: `/v1/jobs/${job}`,
    explain: `/v1/explain?site=west&url=http://video.test${signed}`,
  };
  const hidden = [...secrets, token.slice(-43), ...Object.values(TOKENS), READ_TOKEN];
  for (const { operationId, method, path } of routes) {
    const { status, text } = await callAs('read', method, examples[operationId] ?? path.replace('{id}', 'a'));
    expect(status === 200, `${operationId} answers ${status}`).toBe(
      callersOf.get(operationId).includes('read'),
    );
    for (const secret of hidden) expect(text, operationId).not.toContain(secret);
  }
  expect((await api.get(examples.getJob)).purge.path).toBe('/films/1/a.ts');
  expect((await callAs('cluster', 'get', '/cluster/v1/config')).text).toContain(secrets[1]);
});

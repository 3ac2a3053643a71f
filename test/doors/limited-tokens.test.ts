// Walks every route with one customer's token, before and after another customer comes. No answer may change, so a
// route fails here if it shows the other's name, adds its traffic to a total, or tells it from a name that doesn't exist.
import { randomUUID } from 'node:crypto';
import { startOfInterval } from '@colorcdn/core';
import { expect, it, onTestFinished, vi } from 'vitest';
import { customers, serviceNamed } from '../../packages/controller/test/customers.ts';
import { start } from '../../packages/controller/test/harness.ts';
import { until } from '../kit/until.ts';

const SECRET = 'the-signing-secret-of-vod';
const URLS = ['vod', 'rival'].map((id) => `http://${id}.example/films/1/a.ts`);
/** Each would start a job if the token could reach the other service. */
const BODIES = [
  ...['path', 'prefix', 'tag'].map((key) => ({ service: 'rival', [key]: '/films/' })),
  { service: 'rival', urls: ['/a.ts'] },
  { service: 'vod', urls: [URLS[1]] },
  { service: 'vod', playlist: URLS[1] },
  { name: 'more', services: ['rival'], can: ['read'] },
];

/** The route's path with each name in it, and with each name in each query parameter. */
function targetsOf({ path, parameters = [] }, names: string[]): string[] {
  const paths = new Set(names.map((name) => path.replace(/{\w+}/g, encodeURIComponent(name))));
  const valuesFor = (schema) => schema.enum ?? (schema.type === 'string' ? names : ['1']);
  const queries = parameters
    .filter((parameter) => parameter.in === 'query' && parameter.name !== 'after')
    .flatMap(({ name, schema }) =>
      valuesFor(schema).map((value) => `?${new URLSearchParams({ [name]: value })}`),
    );
  return [...paths].flatMap((each) => ['', ...queries].map((query) => each + query));
}

it('gives a limited token the same answers on every route, whether or not another service exists', async () => {
  const api = await start({ seed: undefined });
  const { open, serve, tokenFor, keepNode } = customers(api);
  await open({ ...serviceNamed('vod'), signing: { keys: [{ id: 'k', secret: SECRET }] } });
  await keepNode({ state: 'draining' });
  const { version } = await api.planWith(1);
  await serve('vod');
  const own = await tokenFor(['vod']);
  const ownJob = (await own.call('POST', '/v1/prewarms', { service: 'vod', urls: ['/a.ts'] })).body.id;
  await api.ended(ownJob);
  await own.call('POST', '/v1/purges', { service: 'vod', path: '/a.ts' });

  const routes = Object.entries((await api.get('/openapi.json')).paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, operation]) => ({ path, method, ...operation })),
  );
  // Both walks are at one time, since an answer may cover the time up to now.
  const now = Date.now();
  onTestFinished(() => vi.useRealTimers());
  /** Ids that don't exist yet have stand-ins, and are masked in the answers. */
  async function walk(strangeIds: string[]) {
    const masked = (text: string) =>
      strangeIds.reduce((rest, id, at) => rest.replaceAll(id, `ID${at}`), text);
    vi.setSystemTime(now);
    const names = ['vod', 'rival', 'west', 'a', ownJob, ...URLS, ...strangeIds];
    const answers: Record<string, string> = {};
    for (const route of routes.filter(({ security }) => security.length > 0)) {
      const isOpen = route.security.some(({ limited }) => limited);
      const targets = targetsOf(route, isOpen ? names : ['rival']).slice(0, isOpen ? Infinity : 1);
      for (const target of targets) {
        for (const body of isOpen && route.requestBody ? BODIES : [undefined]) {
          const answer = await own.call(route.method.toUpperCase(), target, body);
          const headers = [...answer.headers].filter(([name]) => !['date', 'x-request-id'].includes(name));
          const question = `${route.operationId} ${target} ${JSON.stringify(body)}`;
          const text = `${answer.status} ${JSON.stringify([answer.body, headers])}`;
          if (!isOpen) expect(text, question).toMatch(/^40[13] /);
          if (!question.includes('rival')) expect(text, question).not.toContain('rival');
          expect(text, question).not.toContain(SECRET);
          answers[masked(question)] = masked(text).replace(answer.headers.get('x-request-id'), '');
        }
      }
    }
    vi.useRealTimers();
    return answers;
  }
  const before = await walk([randomUUID(), randomUUID()]);

  // First in the config and in every ranking, so that a position or a cursor would show it.
  await open(serviceNamed('rival'));
  await serve('rival', { titles: 30 });
  const rows = [{ service: 'rival', at: startOfInterval(now - 1), bytes: 400, requests: 4 }];
  await api.call('POST', '/cluster/v1/usage', { node: 'a', instance: 'first', sequence: 1, rows });
  expect((await api.get('/v1/usage?service=rival')).bytes).toBe(400);
  const rival = await tokenFor(['rival']);
  const jobs = [
    await rival.call('POST', '/v1/purges', { service: 'rival', prefix: '/"service":"vod"' }),
    await rival.call('POST', '/v1/prewarms', { service: 'rival', urls: [URLS[1]] }),
  ];
  await until('there is a new plan', async () => (await api.get('/v1/plan')).version > version);
  expect(await walk(jobs.map(({ body }) => body.id))).toEqual(before);

  // The walk has not passed by being refused everywhere.
  const answered = Object.keys(before).filter((question) => before[question].startsWith('200 '));
  const readable = routes.filter(
    ({ method, security }) => method === 'get' && security.some(({ limited }) => limited),
  );
  expect(new Set(answered.map((question) => question.split(' ')[0]))).toEqual(
    new Set(readable.map(({ operationId }) => operationId)),
  );

  for (const { path } of routes.filter(({ security }) => security.length === 0)) {
    for (const authorization of ['', `Bearer ${own.token}`]) {
      const { status, body } = await api.call('GET', path, undefined, { authorization });
      expect([status, JSON.stringify(body)], path).toEqual([200, expect.not.stringMatching(/\brival\b/)]);
    }
  }
}, 120_000);

// The public suite http-cache-tests, against one edge with the default config.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { getResults, runTests } from 'http-cache-tests/client/runner.mjs';
import handleConfig from 'http-cache-tests/server/handle-config.mjs';
import handleState from 'http-cache-tests/server/handle-state.mjs';
import handleTest from 'http-cache-tests/server/handle-test.mjs';
import standardSuites from 'http-cache-tests/tests/index.mjs';
import surrogateSuite from 'http-cache-tests/tests/surrogate-control.mjs';
import { beforeAll, expect, it } from 'vitest';
import { atEnd } from '../kit/cleanup.ts';
import { startRig } from '../kit/rig.ts';

const LOOPBACK = '127.0.0.1';
const suites = [...standardSuites, surrogateSuite];
const casesOf = (some) => some.flatMap(({ tests }) => tests).filter((test) => !test.browser_only);
const cases = casesOf(suites);
/** The suite's last version on npm is older than RFC 9111, 5.1. Its authors have since turned these cases around. */
const FRESH_BY_RFC_9111 = /^age-parse-(?:nonnumeric|negative|float|prefix-twoline|dup-.+)$/;
/** The current suite no longer counts these against the edge, so the docs leave them out. */
const MISSED_ONLY_IN_THIS_VERSION = [
  // They take any answer without the origin's counter for a cached one, even the edge's 502.
  'stale-close-must-revalidate',
  'stale-close-proxy-revalidate',
  'stale-close-no-cache',
  'stale-close-s-maxage=2',
  // One viewer's cookie is never stored for another.
  '304-etag-update-response-Set-Cookie',
];
const suiteFetch = createRequire(import.meta.resolve('http-cache-tests/cli.mjs'))('node-fetch');

/** The suite's own server listens on every interface and serves files, so only its handlers are used. */
async function startSuiteOrigin() {
  const handlers = { config: handleConfig, state: handleState, test: handleTest };
  const server = createServer((request, response) => {
    const [, name, ...rest] = request.url.split('?')[0].split('/');
    if (Object.hasOwn(handlers, name)) handlers[name](rest, request, response);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  atEnd(() => server.close().closeAllConnections());
  return `http://${LOOPBACK}:${server.address().port}`;
}

/** Asked for the agent of each request, redirects included. */
function stayOnLoopback({ hostname }) {
  if (hostname !== LOOPBACK) throw new Error(`${hostname} is not loopback`);
}

function passes(id) {
  const dependencies = cases.find((test) => test.id === id)?.depends_on ?? [];
  return getResults()[id] === true && dependencies.every(passes);
}

function score(kind, among = standardSuites, title = kind) {
  const ids = casesOf(among)
    .filter((test) => (test.kind ?? 'required') === kind)
    .map(({ id }) => id);
  const misses = ids.filter((id) => !passes(id));
  const passed = ids.length - misses.length;
  const reasons = misses.map((id) => `\n  ${id}: ${getResults()[id][1] ?? 'a dependency fails'}`);
  console.log(`${title}: ${passed} of ${ids.length}${reasons.join('')}`);
  return { passed, total: ids.length, misses };
}

beforeAll(async () => {
  for (const { id, requests } of cases) if (FRESH_BY_RFC_9111.test(id)) requests[1].expected_type = 'cached';
  const service = { hosts: [LOOPBACK], origins: [{ url: await startSuiteOrigin(), site: 'a' }] };
  const { edges } = await startRig({ sites: ['a'], service });
  const fetchOnLoopback = (url, init) => suiteFetch(url, { ...init, agent: stayOnLoopback });
  await runTests(suites, fetchOnLoopback, false, edges[0].url);
}, 120_000);

it('passes at least 150 of 157 required tests, and the docs explain each miss', async () => {
  const { passed, total, misses } = score('required');
  const docs = await readFile(new URL('../../docs/reference/http.md', import.meta.url), 'utf8');
  expect(total).toBe(157);
  expect(passed).toBeGreaterThanOrEqual(150);
  expect(misses.filter((id) => !docs.includes(`\`${id}\``)).sort()).toEqual(
    MISSED_ONLY_IN_THIS_VERSION.toSorted(),
  );
});

it('passes at least 70 of 86 optimal tests', () => {
  const { passed, total } = score('optimal');
  expect(total).toBe(86);
  expect(passed).toBeGreaterThanOrEqual(70);
});

it('passes the Surrogate-Control tests, except that no-store stays binding', () => {
  const missesOf = (kind) => score(kind, [surrogateSuite], `Surrogate-Control, ${kind}`).misses;
  expect(['required', 'optimal'].flatMap(missesOf)).toEqual(['surrogate-fresh-cc-nostore']);
});

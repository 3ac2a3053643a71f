// When an edge doesn't wait for DNS. test/deploy/running.test.ts has the full departure, with real resolvers.
import { beforeAll, expect, it } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import { freePort } from '../kit/ports.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { CLUSTER_TOKEN } from '../kit/service.ts';
import { colorcdn } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';

let rig: Rig;

beforeAll(async () => {
  rig = await startRig({ sites: ['a'] });
});

/** An edge process that is ready. With `isChecked`, it has had a health check as from a resolver. */
async function startEdge({ isChecked }) {
  const [listen, ops] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const { controllerUrl } = rig.edges[0].options;
  const flags = `--controller ${controllerUrl} --id leaving --site a --capacity 1MB --listen ${listen} --ops ${ops}`;
  const env = { COLORCDN_CLUSTER_TOKEN: CLUSTER_TOKEN };
  const edge = colorcdn(['edge', ...flags.split(' '), '--data', await scratchDir()], { env });
  const probe = isChecked ? `http://${listen}/_colorcdn/health` : `http://${ops}/readyz`;
  await until('the edge is ready', async () => (await fetch(probe)).ok);
  return edge;
}

it.each([
  { when: 'on SIGINT', signal: 'SIGINT', isChecked: true },
  { when: 'if no resolver checks it', signal: 'SIGTERM', isChecked: false },
])('an edge does not wait for the TTL $when', async ({ signal, isChecked }) => {
  const edge = await startEdge({ isChecked });
  expect(await edge.signal(signal)).toBe(0);
  expect(edge.stdout).not.toContain('serving until');
});

it('a second SIGTERM ends the wait for the TTL', async () => {
  const edge = await startEdge({ isChecked: true });
  edge.signal('SIGTERM');
  await edge.prints(/"seconds":12,"msg":"serving until DNS answers expire"/);
  expect(await edge.signal('SIGTERM')).toBe(0);
  expect(edge.stdout).not.toContain('finishing transfers');
});

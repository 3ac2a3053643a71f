// `colorcdn rollout` as a process. test/deploy runs it against a real API server.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { makeAuthority } from './kit/certificates.ts';
import { pod, statefulSet } from './kit/kubernetes-objects.ts';
import { failure, ScriptedApiServer } from './kit/scripted-api-server.ts';
import { colorcdn } from './kit/terminal.ts';
import { until } from './kit/until.ts';

const textAt = async (url: string) => (await fetch(url)).text();

it('says at once what it lacks', async () => {
  const { env, serviceAccount } = await ScriptedApiServer.start();
  const errorOf = async (flags: string[], env: Record<string, string>) => {
    const usual = ['--namespace', 'cdn', '--selector', 'app=edge', '--service-account', serviceAccount];
    const job = colorcdn(['rollout', ...usual, ...flags], { env });
    expect(await job.ended).toBe(1);
    return job.stderr;
  };
  expect(await errorOf([], { ...env, KUBERNETES_SERVICE_HOST: '' })).toContain('only in a Kubernetes pod');
  expect(await errorOf(['--selector', ' '], env)).toContain('is not a label selector');
  rmSync(join(serviceAccount, 'token'));
  expect(await errorOf([], env)).toContain(`--service-account: cannot use ${serviceAccount}/token`);
});

it('waits for the budget, evicts by uid, and tells of each change once', async () => {
  const api = await ScriptedApiServer.start();
  api.sets = [statefulSet('a'), statefulSet('b')];
  api.pods = [pod('a-0'), pod('b-0')];
  api.answers.eviction = failure(429, 'it would violate the budget');
  const { process, opsUrl } = await api.startRollout();
  await until('it has been refused twice', () => api.posted.eviction.length >= 2);
  expect(api.posted.eviction[0]).toMatchObject({
    metadata: { name: 'a-0' },
    deleteOptions: { preconditions: { uid: 'uid-a-0-0' } },
  });
  const refused = await textAt(`${opsUrl}/metrics`);
  expect(refused).toMatch(/^colorcdn_rollout_outdated_edges 2$/m);
  expect(refused).toMatch(/^colorcdn_rollout_stalled_seconds [1-9]/m);

  api.answers.eviction = [201, {}];
  await until('the eviction is recorded', () => api.posted.events.length >= 2);
  api.pods = [pod('a-0', { revision: 'new' }), pod('b-0', { revision: 'new' })];
  await until('it is done', () => api.posted.events.at(-1).reason === 'RolloutDone');
  const waiting = 'waiting: cannot evict a-0: the API server answered 429: it would violate the budget';
  expect(api.posted.events.slice(0, 2)).toMatchObject([
    { type: 'Warning', reason: 'RolloutWaiting', message: waiting, involvedObject: { uid: 'uid-a' } },
    { type: 'Normal', reason: 'EvictedEdge', message: 'evicted a-0, which is outdated' },
  ]);
  const done = await textAt(`${opsUrl}/metrics`);
  expect(done).toMatch(/^colorcdn_rollout_outdated_edges 0$/m);
  expect(done).toMatch(/^colorcdn_rollout_evictions_total [1-9]/m);
  expect(await process.stop()).toBe(0);
  expect(process.output.split(waiting)).toHaveLength(2);
});

it('takes up a new token, and goes on when another is quicker or events are forbidden', async () => {
  const api = await ScriptedApiServer.start();
  [api.sets, api.pods] = [[statefulSet('a')], [pod('a-0')]];
  api.answers.eviction = failure(409, 'the UID differs');
  api.answers.events = failure(403, 'events are forbidden');
  api.accept('second');
  const { process, opsUrl } = await api.startRollout();
  await until('it is not ready', async () =>
    (await textAt(`${opsUrl}/readyz`)).includes('401: Unauthorized'),
  );

  api.mount('second');
  await until('it has tried to evict', () => api.posted.eviction.length > 0);
  expect(await textAt(`${opsUrl}/readyz`)).toBe('ready\n');
  api.pods = [pod('a-0', { revision: 'new' })];
  await until('it has failed to record its end', () => process.output.includes('events are forbidden'));
  expect(api.posted.events.map(({ reason }) => reason)).toEqual(['RolloutDone']);
});

it("sends its token to no server but the cluster's", async () => {
  const api = await ScriptedApiServer.start();
  writeFileSync(join(api.serviceAccount, 'ca.crt'), (await makeAuthority()).cert);
  const { opsUrl } = await api.startRollout();
  await until('it distrusts the server', async () => /certificate/.test(await textAt(`${opsUrl}/readyz`)));
  expect(api.reads).toBe(0);
});

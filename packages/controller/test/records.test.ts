// The limits and races of what the controller keeps for an operator.
import { randomBytes } from 'node:crypto';
import { expect, it, onTestFinished, vi } from 'vitest';
import { atEnd, scratchDir } from '../../../test/kit/cleanup.ts';
import { History } from '../src/documents/history.ts';
import { Audit } from '../src/insight/audit.ts';
import { assembleParts } from '../src/parts.ts';
import { openFileStore } from '../src/store/files/open.ts';
import { stamped, UnavailableError } from '../src/store/store.ts';
import { operations } from '../src/worker/operations.ts';
import { config, heartbeat } from './fixtures.ts';

async function openStore() {
  const store = await openFileStore(await scratchDir());
  atEnd(() => store.close());
  return store;
}

/** One node and its first plan. `thread.meanwhile` runs while a plan is being made. */
async function planned() {
  const parts = assembleParts(await openStore());
  const thread = { meanwhile: async () => {} };
  parts.planningThread.run = (name, input) => thread.meanwhile().then(() => operations[name](input));
  await parts.configuration.seed(config());
  await parts.registry.recordHeartbeat(heartbeat('a'), undefined);
  await parts.planner.replan();
  return { ...parts, thread, plan: async () => (await parts.planner.current()).value };
}

const event = (id, token) => ({
  id,
  token,
  at: 0,
  address: '',
  action: '',
  method: '',
  path: '',
  status: 200,
});

it.each([{ paused: true }, { pinned: true }])('makes no plan unasked while %j', async (hold) => {
  const { plans, planner, registry, plan } = await planned();
  await plans.hold(hold);
  await registry.recordHeartbeat(heartbeat('b'), undefined);
  await planner.replan();
  await planner.recolor({ automatic: true });
  expect((await plan()).summary.version).toBe(1);
});

it('holds against a job that is already running', async () => {
  const { plans, planner, thread, plan } = await planned();
  thread.meanwhile = () => plans.hold({ paused: true });
  await planner.recolor({ automatic: true });
  expect((await plan()).summary.version).toBe(1);
  thread.meanwhile = () => plans.hold({ pinned: true });
  await expect(planner.recolor({ automatic: false })).rejects.toThrow('plan 1 is pinned');
});

it('plans without a node once it has been drained for 5 minutes', async () => {
  const { planner, registry, plan } = await planned();
  await registry.recordHeartbeat(heartbeat('b'), undefined);
  await registry.setDrained('a', true);
  await planner.replan();
  expect((await plan()).colors).toHaveLength(2);
  vi.setSystemTime(Date.now() + 5 * 60_000);
  onTestFinished(() => vi.useRealTimers());
  await planner.replan();
  expect((await plan()).colors.map(([id]) => id)).toEqual(['b']);
});

it('learns a drain back from an edge only if the store has lost the node', async () => {
  const { registry } = await planned();
  for (const id of ['a', 'b']) await registry.recordHeartbeat(heartbeat(id, { drained: true }), undefined);
  expect((await registry.members()).map(({ state }) => state)).toEqual(['up', 'draining']);
});

it("bounds the audit log, where refused callers can't push an admin out", async () => {
  const audit = new Audit((await openStore()).documents);
  for (let at = 0; at < 2300; at++) audit.record(event(String(at), at < 2010 ? 'admin' : 'none'));
  const entries = await audit.entries();
  expect([entries.length, entries[0].id, entries.at(-1).id]).toEqual([2200, '10', '2299']);
});

it('saves an audit entry once, though the answer to its write was lost', async () => {
  const { documents } = await openStore();
  const write = documents.write.bind(documents);
  vi.spyOn(documents, 'write').mockImplementationOnce((...call) =>
    write(...call).then(() => Promise.reject(new UnavailableError())),
  );
  const audit = new Audit(documents);
  audit.record(event('a', 'admin'));
  await expect(audit.flush()).rejects.toThrow(UnavailableError);
  audit.record(event('b', 'admin'));
  expect((await audit.entries()).map(({ id }) => id)).toEqual(['a', 'b']);
});

it('bounds a history by count and by size', async () => {
  const history = new History((await openStore()).documents, 'plan-history');
  for (let version = 1; version <= 101; version++)
    await history.keep(version, stamped('', Buffer.from([version])));
  expect((await history.before(102)).at(-1).version).toBe(2);
  await history.keep(102, stamped('', randomBytes(12 * 2 ** 20)));
  expect((await history.before(103)).map(({ version }) => version)).toEqual([102]);
});

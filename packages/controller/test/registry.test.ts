import { MAX_NODES, NODE_TIMEOUT_MS } from '@colorcdn/core';
import { expect, it, vi } from 'vitest';
import { atEnd, scratchDir } from '../../../test/kit/cleanup.ts';
import { Drains } from '../src/cluster/drains.ts';
import { GracePeriod } from '../src/cluster/grace-period.ts';
import { awaitPurge } from '../src/cluster/purges.ts';
import { readReport } from '../src/cluster/read-report.ts';
import { Registry } from '../src/cluster/registry.ts';
import { SilentNodes } from '../src/cluster/silent-nodes.ts';
import { Configuration } from '../src/config/configuration.ts';
import { encodeJson } from '../src/documents/json.ts';
import { ReplanDebounce } from '../src/planning/debounce.ts';
import { decodeDemand } from '../src/planning/demand-json.ts';
import { Planner } from '../src/planning/planner.ts';
import { Plans } from '../src/planning/plans.ts';
import { openFileStore } from '../src/store/files/open.ts';
import { UnavailableError } from '../src/store/store.ts';
import { operations } from '../src/worker/operations.ts';
import { config, heartbeat, NODE_URL, report } from './fixtures.ts';

const NEVER = new AbortController().signal;
const PURGE = { service: 'vod', path: '/a', seq: 7 };

/** Each probe of a silent node gives `result`. */
const fleetOf = (registry, result = { condition: 'stopped' }) => ({
  registry,
  silentNodes: new SilentNodes(async () => result),
});

async function setUp() {
  const store = await openFileStore(await scratchDir());
  atEnd(() => store.close());
  const time = { now: 0 };
  store.nodes.clock = async () => time.now;
  const registry = new Registry(store.nodes, new Drains(store.documents), async () => undefined);
  return {
    store,
    time,
    registry,
    beat: (id, changes?) => registry.recordHeartbeat(heartbeat(id, changes), config()),
  };
}

it('takes a silent node for down until it is heard again', async () => {
  const { time, registry, beat } = await setUp();
  const states = async () => (await registry.members()).map(({ state }) => state);
  await beat('b', { state: 'draining' });
  await beat('a');
  time.now = NODE_TIMEOUT_MS - 1;
  expect(await states()).toEqual(['up', 'draining']);
  time.now++;
  await beat('b');
  expect(await states()).toEqual(['down', 'up']);
});

it('reads the nodes once for a crowd with news, and shows each of them its own', async () => {
  const { store, registry, beat } = await setUp();
  const ids = Array.from({ length: 200 }, (_, at) => `n${at}`);
  await Promise.all(ids.map((id) => beat(id)));
  await registry.snapshot();
  const readings = vi.spyOn(store.nodes, 'all');
  const seen = await Promise.all(
    ids.map(async (id) => {
      await beat(id, { state: 'draining' });
      return (await registry.snapshot()).members.find((member) => member.id === id).state;
    }),
  );
  expect(new Set(seen)).toEqual(new Set(['draining']));
  expect(readings).toHaveBeenCalledOnce();
});

it('gives an id to a process at another address only once its owner is down', async () => {
  const { time, beat } = await setUp();
  const rival = { instance: 'rival', url: 'http://elsewhere.example' };
  await beat('a');
  await beat('a', { instance: 'restarted' });
  await expect(beat('a', rival)).rejects.toThrow(`in use by the live edge at ${NODE_URL}`);
  time.now += NODE_TIMEOUT_MS;
  await beat('a', rival);
  await expect(beat('a')).rejects.toThrow('in use');
  await beat('a', { ...rival, state: 'down' });
  await beat('a');
});

it('refuses nodes past the limit until one is down', async () => {
  const { time, registry, beat } = await setUp();
  await Promise.all(Array.from({ length: MAX_NODES }, (_, n) => beat(`n${n}`)));
  await expect(beat('late')).rejects.toThrow(`already knows ${MAX_NODES} live nodes`);
  time.now += NODE_TIMEOUT_MS;
  await beat('late');
  expect(await registry.members()).toHaveLength(MAX_NODES);
});

it('ends a purge when the node that lags has died, and fails it if the node stays alive', async () => {
  const { time, registry, beat } = await setUp();
  await beat('slow');
  await beat('quick', { purgeSeq: PURGE.seq });
  await expect(awaitPurge(fleetOf(registry), PURGE, NEVER, 0)).rejects.toThrow(
    'have not applied the purge: slow',
  );
  const waiting = awaitPurge(fleetOf(registry), PURGE, NEVER);
  time.now += NODE_TIMEOUT_MS;
  await waiting;
});

it.each([
  [{ condition: 'cut-off', purgeSeq: PURGE.seq - 1 }, 'up', 86_400_000, false],
  [{ condition: 'cut-off', purgeSeq: 0 }, 'down', NODE_TIMEOUT_MS, false],
  [{ condition: 'cut-off', purgeSeq: PURGE.seq }, 'up', NODE_TIMEOUT_MS, true],
  [{ condition: 'frozen' }, 'up', NODE_TIMEOUT_MS, true],
  [{ condition: 'unknown' }, 'up', NODE_TIMEOUT_MS, false],
  [{ condition: 'unreachable' }, 'up', 299_000, false],
  [{ condition: 'unreachable' }, 'up', 300_000, true],
  [{ condition: 'unreachable' }, 'down', NODE_TIMEOUT_MS, true],
])(
  'past a node that is %j, last said %s and is silent for %i ms, a purge ends: %s',
  async (result, state, ms, ends) => {
    const { time, registry, beat } = await setUp();
    await beat('away', { state });
    time.now += ms;
    await beat('here', { purgeSeq: PURGE.seq });
    const purge = () => awaitPurge(fleetOf(registry, result), PURGE, NEVER, 0);
    if (!ends) {
      await expect(purge()).rejects.toThrow(`have not applied the purge: away (${result.condition})`);
      await registry.forget('away');
    }
    await expect(purge()).resolves.toBeUndefined();
  },
);

it('ends no purge that no node has applied', async () => {
  const { time, registry, beat } = await setUp();
  await beat('a');
  time.now += NODE_TIMEOUT_MS;
  await expect(awaitPurge(fleetOf(registry), PURGE, NEVER, 0)).rejects.toThrow('no node has applied');
});

it('shares a probe among those who ask, but not with a purge that came after it', async () => {
  const probe = vi.fn(async () => ({ condition: 'stopped' }));
  const silentNodes = new SilentNodes(probe);
  const crowd = (since?) => Promise.all([1, 2, 3].map(() => silentNodes.check(heartbeat('a'), since)));
  await crowd();
  expect(probe).toHaveBeenCalledTimes(1);
  await crowd(performance.now() + 1);
  expect(probe).toHaveBeenCalledTimes(2);
});

it('ends no purge before an edge that started while the controller was away can be heard', async () => {
  const { store, time, registry, beat } = await setUp();
  await beat('a', { state: 'down' });
  await beat('b', { purgeSeq: PURGE.seq });
  time.now += NODE_TIMEOUT_MS;
  await awaitPurge(fleetOf(registry), PURGE, NEVER, 0);

  const restarted = new Registry(store.nodes, new Drains(store.documents), async () => undefined);
  await expect(awaitPurge(fleetOf(restarted), PURGE, NEVER, 0)).rejects.toThrow(
    'may not have been heard yet',
  );
  time.now += NODE_TIMEOUT_MS;
  await awaitPurge(fleetOf(restarted), PURGE, NEVER, 0);

  vi.spyOn(store.nodes, 'clock').mockRejectedValueOnce(new UnavailableError('away'));
  await expect(restarted.members()).rejects.toThrow('away');
  await expect(awaitPurge(fleetOf(restarted), PURGE, NEVER, 0)).rejects.toThrow(
    'may not have been heard yet',
  );
});

it('calls the roll again after a freeze, and after the store is emptied', () => {
  const completeAfter = (clock, now) => {
    const gracePeriod = new GracePeriod();
    for (let ms = 0; ms <= NODE_TIMEOUT_MS; ms += 250) gracePeriod.advance(ms, ms);
    gracePeriod.advance(clock, now);
    return gracePeriod.isOver;
  };
  expect(completeAfter(6250, 6250)).toBe(true);
  expect(completeAfter(7000, 20_000)).toBe(false);
  expect(completeAfter(0, 6250)).toBe(false);
});

async function setUpPlanner() {
  const { store, time, registry, beat } = await setUp();
  const configuration = new Configuration(store.documents, async () => []);
  await configuration.seed(config());
  const thread = { run: async (name, input) => operations[name](structuredClone(input)) };
  const plans = new Plans(store.documents, thread);
  return { store, time, beat, planner: new Planner({ store, configuration, registry, plans, thread }) };
}

it('decays the stored demand in a recolor, and not in a replan', async () => {
  const { store, beat, planner } = await setUpPlanner();
  const storedRequests = async () =>
    decodeDemand((await store.documents.read('demand')).body).contents()[0].requests;
  const addReport = (sequence) => {
    const { counts } = readReport(encodeJson(report('a', sequence)));
    return store.reports.add({ sender: 'a/1', sequence, traffic: {}, counts });
  };
  await beat('a');
  await addReport(1);
  await planner.recolor({ automatic: false });
  const decayed = await storedRequests();
  expect(decayed).toBeLessThan(report('a', 1).contents[0].requests);

  await beat('b');
  await addReport(2);
  await planner.replan();
  expect((await planner.current()).value.colors).toHaveLength(2);
  expect(await storedRequests()).toBe(decayed);
});

it('keeps the plan in force when no node has been heard for long', async () => {
  const { time, beat, planner } = await setUpPlanner();
  await beat('a');
  await planner.recolor({ automatic: true });
  time.now += 600_000;
  await expect(planner.recolor({ automatic: true })).rejects.toThrow(
    'no node to plan for, so plan 1 stays in force',
  );
  expect((await planner.current()).value.colors).toEqual([['a', 0]]);
});

it('plans for a node that is briefly down, but not for one long gone', async () => {
  const { store, time, registry, beat } = await setUp();
  const configuration = new Configuration(store.documents, async () => []);
  await configuration.seed(config());
  const planned = [];
  const thread = {
    async run(_name, { nodes }) {
      planned.push(nodes.map(({ id }) => id));
      throw new Error('enough');
    },
  };
  const planner = new Planner({ store, configuration, registry, thread });
  await beat('gone');
  for (time.now of [60_000, 600_000]) {
    await beat('here');
    await expect(planner.recolor({ automatic: true })).rejects.toThrow('enough');
  }
  expect(planned).toEqual([['gone', 'here'], ['here']]);
});

it('replans once changes pause or have gone on for long, and does not loop on a failure', () => {
  const due = (steps) => {
    const debounce = new ReplanDebounce();
    return steps.filter(([basis, now]) => debounce.isDue(basis, now)).map(([, now]) => now);
  };
  expect(
    due([
      ['a', 0],
      ['b', 250],
      ['b', 500],
      ['b', 750],
      ['b', 11_000],
    ]),
  ).toEqual([500, 11_000]);
  expect(
    due([
      ['a', 0],
      ['b', 2000],
      ['c', 3000],
      [undefined, 3250],
      [undefined, 3500],
    ]),
  ).toEqual([3000]);
});

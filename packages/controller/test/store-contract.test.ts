import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { atEnd, scratchDir } from '../../../test/kit/cleanup.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { startRedis } from '../../../test/kit/redis.ts';
import { until } from '../../../test/kit/until.ts';
import { openFileStore } from '../src/store/files/open.ts';
import { LANES } from '../src/store/jobs.ts';
import { openRedisStore } from '../src/store/redis/open.ts';
import { stamped, UnavailableError, weightOf } from '../src/store/store.ts';
import { heartbeat, logger, traffic } from './fixtures.ts';

const MAX_PURGES = 30;
const RECOLOR = { kind: 'recolor' };
const PURGE = { kind: 'purge', purge: { service: 'vod', path: '/a', seq: 1 } };

describe('the file store', () =>
  contract(async () => {
    const dir = await scratchDir();
    return () => openFileStore(dir, MAX_PURGES);
  }));

describeWith(['redis-server'], 'the Redis store', () =>
  contract(async () => {
    const redis = await startRedis();
    atEnd(redis.close);
    return async () => {
      const store = await openRedisStore({ url: redis.url }, logger, MAX_PURGES);
      await until('Redis answers', async () => (await store.nodes.size()) >= 0);
      return store;
    };
  }),
);

function contract(prepare) {
  /** `reopen` is a restart of the controller. */
  async function fresh() {
    const open = await prepare();
    let store = await open();
    atEnd(() => store.close());
    const reopen = async () => {
      await store.close();
      store = await open();
      return store;
    };
    return { store, reopen };
  }

  const reaches = (store, id, state) =>
    until(`${id} is ${state}`, async () => (await store.jobs.get(id)).state === state);

  it('lets one of several racing writers replace a document', async () => {
    const { store, reopen } = await fresh();
    expect(await store.documents.read('plan')).toBeUndefined();
    const drafts = [1, 2, 3].map((n) => stamped(`head ${n}`, Buffer.from(`böde\n${n}`)));
    const won = await Promise.all(drafts.map((draft) => store.documents.write('plan', draft, undefined)));
    expect(won.filter(Boolean)).toHaveLength(1);
    const [winner, loser] = [drafts[won.indexOf(true)], drafts[won.indexOf(false)]];
    const { documents } = await reopen();
    expect(await documents.read('plan')).toEqual(winner);
    expect(await documents.write('plan', loser, loser.stamp)).toBe(false);
    expect(await documents.write('plan', loser, winner.stamp)).toBe(true);
    expect(await documents.stamp('plan')).toBe(loser.stamp);
    expect(await documents.stamp('config')).toBeUndefined();
  });

  it('keeps the last record of each node', async () => {
    const { store, reopen } = await fresh();
    for (const [id, seenAt] of Object.entries({ a: 1, b: 2 }))
      await store.nodes.put(heartbeat(id, { seenAt }));
    await store.nodes.put(heartbeat('a', { seenAt: 3 }));
    await store.nodes.remove('b');
    const { nodes } = await reopen();
    expect(await nodes.all()).toEqual([heartbeat('a', { seenAt: 3 })]);
    expect([await nodes.size(), (await nodes.get('a')).seenAt, await nodes.get('b')]).toEqual([
      1,
      3,
      undefined,
    ]);
  });

  it('has a clock that runs, and skips the time in which nobody read it', async () => {
    const { store, reopen } = await fresh();
    await store.nodes.put(heartbeat('a', { seenAt: 0 }));
    const before = await until('the clock has run', async () => {
      const now = await store.nodes.clock(1000);
      return now > 50 && now;
    });
    const reopened = await reopen();
    await once(AbortSignal.timeout(20), 'abort');
    expect(await reopened.nodes.clock(5)).toBe(before + 5);
  });

  const usageOn = (date, bytes, service = 'vod') => ({ service, at: Date.parse(date), bytes, requests: 1 });

  it('adds each batch of usage once, to its intervals, across restarts', async () => {
    const { store, reopen } = await fresh();
    const batch = (sequence, ...rows) => ({ sender: 'a/1', sequence, rows });
    const first = batch(
      1,
      ...['00:05', '00:09', '23:59'].map((time) => usageOn(`2031-03-01T${time}Z`, 2 ** 40)),
    );
    expect(await Promise.all([first, first].map((each) => store.usage.add(each)))).toEqual([true, false]);
    for (const day of [2, 3, 4, 5])
      await store.usage.add(batch(day, usageOn(`2031-03-0${day}`, 1), usageOn('2031-03-01', 1, 'live')));
    const { usage } = await reopen();
    expect([await usage.add(first), await usage.sequences()]).toEqual([false, [['a/1', 5]]]);
    expect(await usage.read('2031-03-01', ['vod', 'none'])).toMatchObject([
      { service: 'vod', bytes: [0, 2 ** 41, ...Array(285).fill(0), 2 ** 40], requests: { 1: 2, 287: 1 } },
    ]);
    expect(await usage.read('2031-03-01', ['live'])).toMatchObject([{ bytes: { 0: 4 } }]);
    await usage.remove('2031-03-01');
    const later = (await reopen()).usage;
    expect([(await later.days())[0], await later.read('2031-03-01')]).toEqual(['2031-03-02', []]);
  });

  it('raises usage without ever lowering it, and bounds the services of a day', async () => {
    const { store, reopen } = await fresh();
    await store.usage.add({ sender: 'a/1', sequence: 3, rows: [usageOn('2031-03-01', 10)] });
    await store.usage.raise('2031-03-01', [
      { service: 'vod', bytes: Array(288).fill(5), requests: Array(288).fill(2) },
    ]);
    await store.usage.raiseSequences(Object.entries({ 'a/1': 2, 'b/1': 7 }));
    const { usage } = await reopen();
    expect(await usage.read('2031-03-01')).toMatchObject([{ bytes: { 0: 10, 287: 5 }, requests: { 0: 2 } }]);
    expect(Object.fromEntries(await usage.sequences())).toEqual({ 'a/1': 3, 'b/1': 7 });
    const rows = Array.from({ length: 2000 }, (_, at) => usageOn('2031-03-01', 1, `s${at}`));
    await usage.add({ sender: 'a/1', sequence: 4, rows });
    expect(await usage.read('2031-03-01', ['s1998', 's1999'])).toMatchObject([{ service: 's1998' }]);
  });

  it('adds each report once, across a restart and after its counts are discarded', async () => {
    const { store, reopen } = await fresh();
    const report = (sender, sequence) => ({
      sender,
      sequence,
      counts: `c${sequence}`,
      traffic: { total: traffic({ bytes: 10, hopBytes: 0.5 }) },
    });
    const added = await Promise.all([1, 1, 2].map((sequence) => store.reports.add(report('a/1', sequence))));
    expect(added).toEqual([true, false, true]);
    const [first, second] = await store.reports.waiting();
    expect(second.position).toBeGreaterThan(first.position);
    await store.reports.discardThrough(first.position);
    const { reports } = await reopen();
    expect(await reports.waiting()).toEqual([{ position: second.position, counts: 'c2' }]);
    expect(await reports.backlog()).toBe(weightOf('c2'));
    expect([await reports.add(report('a/1', 1)), await reports.add(report('a/2', 1))]).toEqual([false, true]);
    expect(await reports.traffic()).toEqual(new Map([['total', traffic({ bytes: 30, hopBytes: 1.5 })]]));
    await reports.removeTraffic('total');
    expect((await (await reopen()).reports.traffic()).size).toBe(0);
  });

  it('shows concurrent purges in order of seq, even if the time steps back', async () => {
    const { store } = await fresh();
    const now = Date.now();
    const seen = [];
    const appends = Array.from({ length: 20 }, (_, n) =>
      store.purges.append({ service: 'vod', path: `/"%s${n}` }, now - n),
    );
    await until('all are seen', async () => {
      seen.push(...(await store.purges.after(seen.at(-1)?.seq ?? 0, 7)).purges);
      return seen.length >= 20;
    });
    const seqs = await Promise.all(appends);
    expect(seen).toEqual(seqs.map((_, n) => ({ service: 'vod', path: `/"%s${n}`, seq: now + n })));
  });

  it('drops the oldest purges and raises the floor', async () => {
    const { store, reopen } = await fresh();
    const now = Date.now();
    for (let n = 0; n < 100; n++) await store.purges.append({ service: 'vod', tag: 't' }, now);
    const { purges, floor } = await (await reopen()).purges.after(0, 1000);
    expect([purges.length, purges[0].seq, floor]).toEqual([MAX_PURGES, now + 70, now + 69]);
  });

  it('runs a job once per id, and remembers how it ended', async () => {
    const { store, reopen } = await fresh();
    const ran = [];
    store.jobs.work(async ({ id }) => {
      ran.push(id);
      if (id === 'bad') throw new Error('no luck');
    });
    await Promise.all([store.jobs.add('good', RECOLOR), store.jobs.add('good', RECOLOR)]);
    await reaches(store, 'good', 'done');
    await store.jobs.add('good', RECOLOR);
    await store.jobs.add('bad', RECOLOR);
    await reaches(store, 'bad', 'failed');
    const { jobs } = await reopen();
    expect(ran).toEqual(['good', 'bad']);
    expect(await jobs.get('bad')).toMatchObject({
      task: RECOLOR,
      error: 'no luck',
      finishedAt: expect.any(Number),
    });
    expect([await jobs.get('meta'), await jobs.get('1')]).toEqual([undefined, undefined]);
  });

  it('plans one job at a time, past stuck purges, and skips a job whose group is busy', async () => {
    const { store } = await fresh();
    const gate = new AbortController();
    store.jobs.work(async ({ id }, stopping) => {
      if (id === 'stuck') await once(stopping, 'abort');
      if (id === 'first') await once(gate.signal, 'abort');
    });
    await store.jobs.add('stuck', PURGE);
    await store.jobs.add('first', RECOLOR, 'ticks');
    await store.jobs.add('skipped', RECOLOR, 'ticks');
    await store.jobs.add('second', RECOLOR);
    await reaches(store, 'first', 'running');
    await store.jobs.add('quick', PURGE);
    await reaches(store, 'quick', 'done');
    expect((await store.jobs.get('second')).state).toBe('queued');
    gate.abort();
    await reaches(store, 'second', 'done');
    await store.jobs.add('third', RECOLOR, 'ticks');
    await reaches(store, 'third', 'done');
    expect(await store.jobs.get('skipped')).toBeUndefined();
  });

  it('shows the progress of a running prewarm', async () => {
    const { store } = await fresh();
    const progress = { objects: 2, warmed: 1, failed: 0, skipped: 0, bytes: 9, failures: [] };
    store.jobs.work(async (_job, stopping, report) => {
      report(progress);
      await once(stopping, 'abort');
    });
    await store.jobs.add('warm', { kind: 'prewarm', prewarm: { service: 'vod', urls: ['/a'], rate: '1MB' } });
    await expect
      .poll(() => store.jobs.get('warm'), { timeout: 10_000 })
      .toMatchObject({ state: 'running', progress });
  });

  it('runs a job again that closing broke off', async () => {
    const { store, reopen } = await fresh();
    store.jobs.work(async (_job, stopping) => {
      await once(stopping, 'abort');
      throw new Error('broken off');
    });
    await store.jobs.add('long', RECOLOR);
    await reaches(store, 'long', 'running');
    const reopened = await reopen();
    reopened.jobs.work(async () => {});
    await reaches(reopened, 'long', 'done');
    expect((await reopened.jobs.get('long')).error).toBeUndefined();
  });

  it('bounds the queue and the history', async () => {
    const { store } = await fresh();
    const { maxQueued, history } = LANES.planning;
    for (let n = 0; n < maxQueued; n++) await store.jobs.add(`j${n}`, RECOLOR);
    await expect(store.jobs.add('more', RECOLOR)).rejects.toThrow(UnavailableError);
    store.jobs.work(async () => {});
    for (let n = maxQueued; n < history + 10; n++) {
      if (n % maxQueued === 0) await reaches(store, `j${n - 1}`, 'done');
      await store.jobs.add(`j${n}`, RECOLOR);
    }
    await reaches(store, `j${history + 9}`, 'done');
    expect(await store.jobs.get('j0')).toBeUndefined();
    expect(await store.jobs.get('j20')).toBeDefined();
  });
}

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { type PodState, pod, statefulSet } from '../../../test/kit/kubernetes-objects.ts';
import { decide } from '../src/rollout/decide.ts';
import { podSchema, statefulSetSchema } from '../src/rollout/objects.ts';

const NOW = 1000;

function decideAt(seconds: number, sets: object[], pods: Record<string, PodState>) {
  const fleet = {
    sets: sets.map((set) => statefulSetSchema.parse(set)),
    pods: Object.entries(pods).map(([name, state]) => podSchema.parse(pod(name, state))),
  };
  return decide(fleet, seconds * 1000);
}

const [a, b] = [statefulSet('a'), statefulSet('b')];
const old = {};
const updated = { revision: 'new', createdAt: 900, readyAt: 910 };
const down = { readyAt: null };
const failed = { revision: 'bad', createdAt: 900, readyAt: null };
const unstarted = { phase: 'Pending', readyAt: null, waiting: 'ImagePullBackOff' };

// biome-ignore format: a table
it.each<[string, object[], Record<string, PodState>, string]>([
  ['is done', [a, b], { 'a-0': updated, 'b-0': updated }, 'every edge is up to date and ready'],
  ['starts with the first name', [b, a], { 'b-0': old, 'a-0': old }, 'evicted a-0, which is outdated'],
  ['goes on to the next site', [a, b], { 'a-0': updated, 'b-0': old }, 'evicted b-0, which is outdated'],
  ['has no sets', [], {}, 'waiting: no StatefulSet matches --selector'],
  ['distrusts a status that is behind', [a, statefulSet('b', { generation: 2 })], { 'a-0': old, 'b-0': old }, 'waiting: Kubernetes has yet to act on the change to b'],
  ['waits for a stopping edge', [a, b], { 'a-0': { goneAt: 1060 }, 'b-0': old }, 'waiting: a-0 is stopping'],
  ['names a pod on a dead node', [a, b], { 'a-0': { goneAt: 990 }, 'b-0': old }, 'waiting: a-0 has not stopped within its grace period'],
  ['waits for a missing pod', [a, b], { 'b-0': old }, 'waiting: a-0 does not exist yet'],
  ['waits for a scale-up', [statefulSet('a', { replicas: 2 })], { 'a-0': old }, 'waiting: a-1 does not exist yet'],
  ['waits for a scale-down', [a], { 'a-0': old, 'a-1': { goneAt: 1060 } }, 'waiting: a-1 is stopping'],
  ['counts from the first ordinal', [statefulSet('a', { start: 3 })], { 'a-3': old }, 'evicted a-3, which is outdated'],
  ['waits out minReadySeconds', [a, b], { 'a-0': { ...updated, readyAt: 986 }, 'b-0': old }, 'waiting: a-0 has only just become ready'],
  ['waits no longer than that', [a, b], { 'a-0': { ...updated, readyAt: 985 }, 'b-0': old }, 'evicted b-0, which is outdated'],
  ['stops at a wrong image', [a, b], { 'a-0': { ...updated, ...unstarted }, 'b-0': old }, 'waiting: a-0 has not started (ImagePullBackOff)'],
  ['stops at a crash', [a, b], { 'a-0': { ...updated, ...down, waiting: 'CrashLoopBackOff' }, 'b-0': old }, 'waiting: a-0 is not ready (CrashLoopBackOff)'],
  ['is not done before the last edge is ready', [a], { 'a-0': { ...updated, ...down } }, 'waiting: a-0 is not ready'],
  ['keeps a bad release from an edge that falters', [a, b], { 'a-0': down, 'b-0': { ...updated, ...down } }, 'waiting: b-0 is not ready'],
  ['is held by an edge that the change leaves alone', [a, statefulSet('b', { revision: 'old' })], { 'a-0': old, 'b-0': down }, 'waiting: b-0 is not ready'],
  ['rolls the failed edge back first', [a, b], { 'a-0': old, 'b-0': failed }, 'evicted b-0, which is outdated and is not ready'],
  ['rolls it back while another is down', [a, b], { 'a-0': { revision: 'new', ...down }, 'b-0': failed }, 'evicted b-0, which is outdated and is not ready'],
  ['rolls it back between two crashes', [a, b], { 'a-0': old, 'b-0': { ...failed, readyAt: 998 } }, 'evicted b-0, which is outdated and has only just become ready'],
  ['replaces a pod that never started', [a, b], { 'a-0': { ...updated, ...down }, 'b-0': unstarted }, 'evicted b-0, which is outdated and has not started (ImagePullBackOff)'],
  ['leaves a rolling update to Kubernetes', [statefulSet('a', { strategy: 'RollingUpdate' })], { 'a-0': old }, 'every edge is up to date and ready'],
  ['leaves a removed site alone', [statefulSet('a', { deleted: true }), b], { 'a-0': old, 'b-0': old }, 'evicted b-0, which is outdated'],
])('a rollout %s', (_, sets, pods, message) => {
  const { step } = decideAt(NOW, sets, pods);
  expect(step.message).toBe(message);
  expect(step.action).toBe({ evicted: 'evict', 'waiting:': 'wait', every: 'done' }[message.split(' ')[0]]);
  if (step.action === 'evict') expect(message).toContain(` ${step.pod.metadata.name},`);
});

const SITES = ['a', 'b', 'c'];
const NAMES = SITES.flatMap((site) => [`${site}-0`, `${site}-1`]);
const TICK = 5;

/** Three sites of two edges with no disruption budget, so that only the decision protects them. */
class Simulation {
  now = NOW;
  readonly templates = Object.fromEntries(SITES.map((site) => [site, 'old']));
  readonly pods: Record<string, PodState> = Object.fromEntries(
    NAMES.map((name) => [name, { revision: 'old', readyAt: 0 }]),
  );

  get away(): string[] {
    return NAMES.filter(
      (name) => !this.pods[name] || this.pods[name].readyAt === null || this.pods[name].goneAt,
    );
  }

  /** Takes one pod a step through its life. `bad` never gets ready, and `crashing` does for one tick. */
  advance(name: string): void {
    const state = this.pods[name];
    if (!state) this.pods[name] = { revision: this.templates[name[0]], createdAt: this.now, readyAt: null };
    else if (state.goneAt) delete this.pods[name];
    else if (state.revision !== 'bad') state.readyAt ??= this.now;
  }

  tick() {
    this.now += TICK;
    for (const state of Object.values(this.pods))
      if (state.revision === 'crashing' && state.readyAt < this.now - TICK) state.readyAt = null;
    const sets = SITES.map((site) => statefulSet(site, { replicas: 2, revision: this.templates[site] }));
    const { step } = decideAt(this.now, sets, this.pods);
    if (step.action === 'evict') {
      const before = this.away;
      this.pods[step.pod.metadata.name].goneAt = Number.MAX_SAFE_INTEGER / 1e6;
      expect(this.away.length).toBeLessThanOrEqual(Math.max(1, before.length));
    }
    return step.action;
  }
}

const happening = fc.oneof(
  { weight: 12, arbitrary: fc.record({ advance: fc.subarray(NAMES) }) },
  { weight: 1, arbitrary: fc.record({ falter: fc.constantFrom(...NAMES) }) },
  { weight: 2, arbitrary: fc.record({ apply: fc.constantFrom(...SITES) }) },
);

it('never takes a second edge away, gives a bad release one edge, and ends after a rollback', () => {
  const property = fc.property(
    fc.constantFrom('new', 'bad', 'crashing'),
    fc.array(happening, { minLength: 40, maxLength: 80 }),
    (release, happenings) => {
      const fleet = new Simulation();
      for (const { advance = [], falter, apply } of happenings) {
        for (const name of advance) fleet.advance(name);
        if (fleet.pods[falter]) fleet.pods[falter].readyAt = null;
        if (apply) fleet.templates[apply] = release;
        fleet.tick();
        const reached = Object.values(fleet.pods).filter(({ revision }) => revision === release);
        if (release !== 'new') expect(reached.length).toBeLessThanOrEqual(1);
      }

      for (const site of SITES) fleet.templates[site] = 'old';
      for (let ticks = 0; fleet.tick() !== 'done'; ticks++) {
        expect(ticks).toBeLessThan(100);
        for (const name of NAMES) fleet.advance(name);
      }
      expect(NAMES.map((name) => fleet.pods[name].revision)).toEqual(NAMES.map(() => 'old'));
      expect(fleet.away).toEqual([]);
    },
  );
  fc.assert(property, { seed: 17, numRuns: 40 });
});

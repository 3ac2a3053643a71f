// What a rollout does next. It goes by what the cluster shows and remembers nothing, so a restart, a rollback and a
// second instance need no rules of their own.
import type { Fleet, Pod, StatefulSet } from './objects.ts';

/** Why an edge can't be counted on. `settling` is ready, but for less than its set's `minReadySeconds`. */
type Trouble = 'missing' | 'stopping' | 'stuck' | 'pending' | 'unready' | 'settling';

/** `set` is the one that the step concerns. */
export type Step = { message: string; set?: StatefulSet | undefined } & (
  | { action: 'evict'; pod: Pod }
  | { action: 'wait'; reason: Trouble | 'no-sets' | 'unobserved' | 'refused' }
  | { action: 'done' }
);

interface Edge {
  name: string;
  /** Absent for a pod that has been scaled away, or whose site has been removed. */
  set: StatefulSet | undefined;
  pod: Pod | undefined;
  isOutdated: boolean;
  trouble: Trouble | undefined;
}

const TROUBLES: Record<Trouble, string> = {
  missing: 'does not exist yet',
  stopping: 'is stopping',
  stuck: 'has not stopped within its grace period',
  pending: 'has not started',
  unready: 'is not ready',
  settling: 'has only just become ready',
};

export function decide(fleet: Fleet, now: number): { step: Step; outdated: number } {
  const sets = fleet.sets.filter(({ metadata }) => metadata.deletionTimestamp === undefined);
  const edges = edgesOf({ ...fleet, sets }, now);
  return { step: stepFor(sets, edges), outdated: edges.filter(({ isOutdated }) => isOutdated).length };
}

function stepFor(sets: StatefulSet[], edges: Edge[]): Step {
  if (sets.length === 0)
    return { action: 'wait', reason: 'no-sets', message: 'waiting: no StatefulSet matches --selector' };
  // Until then its status names the revision of the template before.
  const unobserved = sets.find(({ metadata, status }) => status.observedGeneration < metadata.generation);
  if (unobserved) {
    const message = `waiting: Kubernetes has yet to act on the change to ${unobserved.metadata.name}`;
    return { action: 'wait', reason: 'unobserved', set: unobserved, message };
  }

  const troubled = edges.filter(({ trouble }) => trouble);
  const next = edges.find((edge) => edge.isOutdated && mayGo(edge, troubled));
  if (next?.pod) {
    const message = `evicted ${next.name}, which is outdated${next.trouble ? ` and ${troubleOf(next)}` : ''}`;
    return { action: 'evict', pod: next.pod, set: next.set, message };
  }

  const [newest] = troubled.toSorted((a, b) => startOf(b) - startOf(a));
  if (!newest?.trouble)
    return { action: 'done', set: sets[0], message: 'every edge is up to date and ready' };
  const message = `waiting: ${newest.name} ${troubleOf(newest)}`;
  return { action: 'wait', reason: newest.trouble, set: newest.set, message };
}

function mayGo(edge: Edge, troubled: Edge[]): boolean {
  if (edge.trouble === 'stopping' || edge.trouble === 'stuck') return false;
  // It has never served, so nothing is lost.
  if (edge.trouble === 'pending') return true;
  // After a rollback the newest pod in trouble is the failed release's. Before one, that pod is up to date, and keeps
  // the failed release from an older edge that falters for a moment.
  if (edge.trouble === 'unready') return troubled.every((other) => startOf(other) <= startOf(edge));
  return troubled.every((other) => other === edge);
}

/** When its pod was made. A pod that is still to come is newer than any. */
const startOf = ({ pod, trouble }: Edge): number =>
  pod && trouble !== 'stopping' ? pod.metadata.creationTimestamp : Number.MAX_SAFE_INTEGER;

/** One for each pod that exists or should, in order of name. */
function edgesOf({ sets, pods }: Fleet, now: number): Edge[] {
  const setOf = new Map(sets.flatMap((set) => podNamesOf(set).map((name) => [name, set] as const)));
  const podOf = new Map(pods.map((pod) => [pod.metadata.name, pod]));
  return [...new Set([...setOf.keys(), ...podOf.keys()])].sort().map((name) => {
    const [set, pod] = [setOf.get(name), podOf.get(name)];
    const trouble = pod ? diagnose(pod, set?.spec.minReadySeconds ?? 0, now) : 'missing';
    return { name, set, pod, trouble, isOutdated: Boolean(set && pod && isOutdated(pod, set)) };
  });
}

function podNamesOf({ metadata, spec }: StatefulSet): string[] {
  const first = spec.ordinals?.start ?? 0;
  return Array.from({ length: spec.replicas }, (_, at) => `${metadata.name}-${first + at}`);
}

/** Under any other strategy, Kubernetes replaces the pods itself. */
const isOutdated = ({ metadata }: Pod, { spec, status }: StatefulSet): boolean =>
  spec.updateStrategy.type === 'OnDelete' &&
  metadata.labels['controller-revision-hash'] !== status.updateRevision;

function diagnose({ metadata, status }: Pod, minReadySeconds: number, now: number): Trouble | undefined {
  if (metadata.deletionTimestamp !== undefined)
    return now < metadata.deletionTimestamp ? 'stopping' : 'stuck';
  const ready = status.conditions.find(({ type }) => type === 'Ready');
  if (ready?.status !== 'True') return status.phase === 'Pending' ? 'pending' : 'unready';
  return now < (ready.lastTransitionTime ?? now) + minReadySeconds * 1000 ? 'settling' : undefined;
}

/** With Kubernetes' own word for the cause, such as ImagePullBackOff or Unschedulable, where it has one. */
function troubleOf({ trouble = 'missing', pod }: Edge): string {
  const cause =
    (trouble === 'pending' || trouble === 'unready') &&
    (pod?.status.containerStatuses.find(({ state }) => state?.waiting)?.state?.waiting?.reason ??
      pod?.status.conditions.find(({ type }) => type === 'PodScheduled')?.reason);
  return cause ? `${TROUBLES[trouble]} (${cause})` : TROUBLES[trouble];
}

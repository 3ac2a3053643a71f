// StatefulSets and pods as an API server lists them, with the fields that a rollout reads.

const iso = (seconds: number) => new Date(seconds * 1000).toISOString();

export function statefulSet(
  name: string,
  { replicas = 1, revision = 'new', generation = 1, strategy = 'OnDelete', start = 0, deleted = false } = {},
) {
  const deletionTimestamp = deleted ? iso(0) : undefined;
  return {
    metadata: { name, uid: `uid-${name}`, generation, creationTimestamp: iso(0), deletionTimestamp },
    spec: { replicas, ordinals: { start }, minReadySeconds: 15, updateStrategy: { type: strategy } },
    status: { observedGeneration: 1, updateRevision: revision },
  };
}

/** Times are in seconds since the epoch. */
export interface PodState {
  revision?: string;
  createdAt?: number;
  /** `null` for a pod that is not ready. */
  readyAt?: number | null;
  /** The end of its grace period. */
  goneAt?: number;
  phase?: string;
  waiting?: string;
}

export function pod(name: string, state: PodState = {}) {
  const { revision = 'old', createdAt = 0, readyAt = 0, goneAt, phase = 'Running', waiting } = state;
  return {
    metadata: {
      name,
      uid: `uid-${name}-${createdAt}`,
      labels: { 'controller-revision-hash': revision },
      creationTimestamp: iso(createdAt),
      deletionTimestamp: goneAt === undefined ? undefined : iso(goneAt),
    },
    status: {
      phase,
      conditions: [
        { type: 'Ready', status: readyAt === null ? 'False' : 'True', lastTransitionTime: iso(readyAt ?? 0) },
      ],
      containerStatuses: [{ state: waiting ? { waiting: { reason: waiting } } : { running: {} } }],
    },
  };
}

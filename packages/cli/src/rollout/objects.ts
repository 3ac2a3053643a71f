// The fields of Kubernetes' objects that a rollout reads.
import { z } from 'zod';

/** A rollout looks at each pod that a set should have, whether it exists or not. */
const MAX_REPLICAS = 10_000;

/** In milliseconds since the epoch. */
const timeSchema = z.iso.datetime({ offset: true }).transform(Date.parse);

const metadataSchema = z.object({
  name: z.string(),
  uid: z.string(),
  creationTimestamp: timeSchema,
  /** Set once the object is being deleted, to the end of its grace period. */
  deletionTimestamp: timeSchema.optional(),
});

export const statefulSetSchema = z.object({
  metadata: metadataSchema.extend({ generation: z.number() }),
  spec: z.object({
    replicas: z.int().min(0).max(MAX_REPLICAS),
    ordinals: z.object({ start: z.number().optional() }).optional(),
    minReadySeconds: z.number().default(0),
    updateStrategy: z.object({ type: z.string() }),
  }),
  status: z.object({ observedGeneration: z.number().default(0), updateRevision: z.string().optional() }),
});

const conditionSchema = z.object({
  type: z.string(),
  status: z.string(),
  reason: z.string().optional(),
  lastTransitionTime: timeSchema.nullish(),
});

const containerStatusSchema = z.object({
  state: z.object({ waiting: z.object({ reason: z.string().optional() }).optional() }).optional(),
});

export const podSchema = z.object({
  metadata: metadataSchema.extend({ labels: z.record(z.string(), z.string()).default({}) }),
  status: z.object({
    phase: z.string().optional(),
    conditions: z.array(conditionSchema).default([]),
    containerStatuses: z.array(containerStatusSchema).default([]),
  }),
});

export type StatefulSet = z.output<typeof statefulSetSchema>;
export type Pod = z.output<typeof podSchema>;

export interface Fleet {
  sets: StatefulSet[];
  pods: Pod[];
}

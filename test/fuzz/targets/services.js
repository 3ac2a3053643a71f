// The answers of other people's services: Kubernetes' API server and an ACME authority.
import assert from 'node:assert/strict';
import { parseInput } from '@colorcdn/core';
import { z } from 'zod';
import { decide } from '../../../packages/cli/dist/rollout/decide.js';
import { podSchema, statefulSetSchema } from '../../../packages/cli/dist/rollout/objects.js';
import { RateLimitError } from '../../../packages/controller/dist/acme/authority.js';
import {
  certificateRecordSchema,
  dueAt,
  failureAfter,
} from '../../../packages/controller/dist/acme/records.js';
import { decodeJson } from '../../../packages/controller/dist/documents/json.js';
import { isInputError, KIB } from './common.js';

const THEN = '2026-03-15T18:00:00Z';
const NOW = Date.parse(THEN) + 60_000;
const WEEK_MS = 7 * 24 * 3600_000;
const SETTINGS = { directory: 'https://ca.example/directory' };

const metadataOf = (name) => ({ name, uid: name, creationTimestamp: THEN });
const podOf = (name, revision) => ({
  metadata: { ...metadataOf(name), labels: { 'controller-revision-hash': revision } },
  status: {
    phase: 'Running',
    conditions: [{ type: 'Ready', status: 'True', lastTransitionTime: THEN }],
    containerStatuses: [{ state: { waiting: { reason: 'ImagePullBackOff' } } }],
  },
});
const fleetOf = (replicas) => ({
  sets: [
    {
      metadata: { ...metadataOf('edge'), generation: 2 },
      spec: { replicas, ordinals: { start: 0 }, minReadySeconds: 5, updateStrategy: { type: 'OnDelete' } },
      status: { observedGeneration: 2, updateRevision: 'new' },
    },
  ],
  pods: [podOf('edge-0', 'new'), podOf('edge-1', 'old')],
});
const fleetSchema = z.object({ sets: z.array(statefulSetSchema), pods: z.array(podSchema) });

export const services = {
  kubernetes: {
    samples: [JSON.stringify(fleetOf(2))],
    refusal: isInputError,
    read({ bytes }) {
      const fleet = parseInput(fleetSchema, decodeJson(bytes, z.unknown(), 'answer'), 'answer');
      const { step, outdated } = decide(fleet, NOW);
      if (step.action === 'evict') assert(outdated > 0 && fleet.pods.includes(step.pod));
      return true;
    },
    excess: { 'a billion replicas': () => JSON.stringify(fleetOf(1e9)) },
  },

  'acme-retry-after': {
    limit: 16 * KIB,
    samples: ['3600', 'Sun, 15 Mar 2026 19:00:00 GMT'],
    read({ text }) {
      const { retryAfterMs } = new RateLimitError('too many', text);
      const { retryAt } = failureAfter(undefined, { error: 'too many', retryAfterMs }, SETTINGS, NOW);
      assert(retryAt > NOW && retryAt <= NOW + WEEK_MS);
      return true;
    },
  },

  'acme-record': {
    samples: [
      {
        issued: {
          cert: 'CERT',
          key: 'KEY',
          ...SETTINGS,
          issuedAt: NOW,
          validFrom: NOW,
          validTo: NOW + WEEK_MS,
        },
      },
      { failure: failureAfter(undefined, { error: 'refused' }, SETTINGS, NOW) },
    ].map((record) => JSON.stringify({ name: '*.cdn.example.com', ...record })),
    refusal: isInputError,
    read({ bytes }) {
      assert(!Number.isNaN(dueAt(decodeJson(bytes, certificateRecordSchema, 'record'), SETTINGS)));
      return true;
    },
  },
};

// What edges and resolvers exchange with the controller, under the cluster token. Readers drop keys that they
// don't know, so that neighboring releases work together during an upgrade.
import { z } from 'zod';
import { configSchema } from '../config/config.ts';
import { addressSchema, httpUrlSchema, idSchema } from '../config/fields.ts';
import { purgeSchema } from './purge.ts';

export const CLUSTER_API = '/cluster/v1';
/** What the nodes of this release announce. From 2 on, requests between nodes are signed. */
export const PROTOCOL_VERSION = 2;
export const HEARTBEAT_EVERY_MS = 1000;
/** A node that has been silent for this long is down. */
export const NODE_TIMEOUT_MS = 6000;
/** On an edge's listener. Resolvers, peers and the controller ask it, with no token. */
export const HEALTH_PATH = '/_colorcdn/health';
/** The newest purge that an edge has applied: on its health answer, and when it asks a peer for later ones. */
export const PURGE_SEQ_FIELD = 'colorcdn-purge-seq';
/** On an answer of the admin API: what the caller should know of a step that was taken, as a JSON string. */
export const WARNING_FIELD = 'colorcdn-warning';
/** An edge that serves but wants no more viewers sets this field on its health answer, and on its answers to peers. */
export const FULL_FIELD = 'colorcdn-full';
/** On an edge's health answer: the host and port of its public URL, by which a resolver sees that it has moved. */
export const PUBLIC_HOST_FIELD = 'colorcdn-public-host';
export const MAX_NODES = 2000;
export const MAX_PURGES_PER_HEARTBEAT = 1000;

const nodeFacts = {
  id: idSchema,
  site: idSchema,
  /** Where peers reach the edge. */
  url: httpUrlSchema,
  /** Where viewers reach it: the addresses for DNS answers, and the base of a redirect. */
  addresses: z.array(addressSchema).max(8),
  publicUrl: httpUrlSchema,
  /** Its name in the zone and its TLS port, while it has a valid certificate for that name. See `overHttps`. */
  httpsUrl: httpUrlSchema.optional(),
  capacity: z.int().positive(),
  /** By an operator. An edge learns it from the directory, and repeats it for a controller that has lost its store. */
  drained: z.boolean().optional(),
  /** The node's `PROTOCOL_VERSION`. A node of protocol 1 sends none, and a controller of protocol 1 lists none. */
  protocol: z.int().positive().optional(),
};

export const signsRequests = ({ protocol = 1 }: Pick<DirectoryNode, 'protocol'>): boolean => protocol >= 2;

/** `POST /heartbeat`. The first one registers the node. */
export const heartbeatSchema = z.object({
  ...nodeFacts,
  /** Random for each run of the process. */
  instance: idSchema,
  /** `down` is an edge's goodbye, or an edge that can't serve yet. */
  state: z.enum(['up', 'draining', 'down']),
  /** The versions in force at the edge; 0 for none. */
  configVersion: z.int().nonnegative(),
  planVersion: z.int().nonnegative(),
  /** The newest purge that the edge has applied. */
  purgeSeq: z.int().nonnegative(),
});

/** `GET /stamps`. A stamp changes whenever its document does, and is null while there is no such document. */
export const stampsSchema = z.object({
  config: z.string().nullable(),
  plan: z.string().nullable(),
  nodes: z.string().nullable(),
  /** Left out while the config has no `acme`. */
  certificates: z.string().optional(),
});

export const heartbeatReplySchema = z.object({
  stamps: stampsSchema,
  /** The version of the stamped plan. A plan that repeats the one before has a new version and the old stamp. */
  planVersion: z.int().nonnegative().optional(),
  /** The purges after the edge's `purgeSeq`, oldest first. */
  purges: z.array(purgeSchema).max(MAX_PURGES_PER_HEARTBEAT),
  /** The newest purge that the controller has forgotten, or 0. An edge behind it trusts nothing that it holds. */
  purgeFloor: z.int().nonnegative(),
});

/** `GET /config`. This and the next two answer with their stamp as the ETag. */
export const versionedConfigSchema = z.object({ version: z.int().positive(), config: configSchema });

/** `GET /nodes`. (`GET /plan` is `planSchema`.) */
export const directorySchema = z.object({
  nodes: z.array(z.object({ ...nodeFacts, state: heartbeatSchema.shape.state })).max(MAX_NODES),
});

export type Heartbeat = z.output<typeof heartbeatSchema>;
export type HeartbeatReply = z.output<typeof heartbeatReplySchema>;
export type Stamps = z.output<typeof stampsSchema>;
export type VersionedConfig = z.output<typeof versionedConfigSchema>;
export type Directory = z.output<typeof directorySchema>;
export type DirectoryNode = Directory['nodes'][number];

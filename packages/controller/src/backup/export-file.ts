// The export as a file. Writing and reading one are heavy, and run in a worker thread.
import {
  type Config,
  configSchema,
  hasSecrets,
  InputError,
  messageOf,
  type Purge,
  parseInput,
  purgeSchema,
  type Traffic,
  trafficSchema,
  type VersionedConfig,
  versionedConfigSchema,
  withoutSecrets,
  withSecrets,
} from '@colorcdn/core';
import { type Sealed, seal, sealedSchema, unseal } from '@colorcdn/runtime';
import { z } from 'zod';
import { accountSchema, certificateRecordSchema } from '../acme/records.ts';
import { foreignVersionSchema } from '../config/offers.ts';
import { checkSchedule } from '../config/schedule.ts';
import { tenureSchema } from '../config/tenures.ts';
import { mapKeptBodies } from '../documents/history.ts';
import { decodeJson, encodeJson } from '../documents/json.ts';
import { listOf } from '../documents/stored-list.ts';
import { auditEntrySchema } from '../insight/audit.ts';
import { foldCounts } from '../planning/counts.ts';
import { checkStoredPlan } from '../planning/stored-plan.ts';
import {
  DOCUMENT_NAMES,
  type DocumentName,
  MAX_LOGGED_PURGES,
  STORE_FORMAT,
  type StoredDocument,
  stamped,
} from '../store/store.ts';
import { limitedTokenSchema } from '../tokens/limited-tokens.ts';
import { exportKey } from './export-key.ts';
import { type PackedUsage, packedUsageSchema, unpackDay } from './usage.ts';

const EXPORT_FORMAT = 1;

export const OLD_TOKEN_HEADER = 'Export-Cluster-Token';

const nameSchema = z.enum(DOCUMENT_NAMES).exclude(['config', 'roll-call']);
type Name = z.output<typeof nameSchema>;

/** The documents besides the config. A roll call of the resolvers ends with its job, and stays behind. */
export const EXPORTED_NAMES = nameSchema.options;

const documentsSchema = z.partialRecord(
  nameSchema,
  z.strictObject({ stamp: z.string(), head: z.string(), body: z.string().meta({ description: 'Base64' }) }),
);

export const exportSchema = z
  .strictObject({
    format: z.literal(EXPORT_FORMAT),
    createdAt: z.number(),
    configVersion: foreignVersionSchema,
    config: configSchema,
    documents: documentsSchema,
    traffic: z.record(
      z.string().regex(/^\S{1,256}$/),
      z.record(trafficSchema.keyof(), z.number().nonnegative()),
    ),
    purges: z.array(purgeSchema).max(MAX_LOGGED_PURGES),
    usage: packedUsageSchema.optional(),
    secrets: sealedSchema.optional().meta({ description: 'Encrypted with the cluster token' }),
  })
  .meta({ id: 'Export' });

/** What is under the seal: the config with its secrets, its history with the earlier ones, and ACME's keys. */
const secretsSchema = z.object({ config: configSchema, documents: documentsSchema });

export interface Backup {
  config: VersionedConfig;
  documents: Partial<Record<Name, StoredDocument>>;
  traffic: Record<string, Traffic>;
  purges: Purge[];
  usage: PackedUsage | undefined;
}

export function writeExport(order: { backup: Backup; token: string; now: number }): StoredDocument {
  const { config: versioned, documents, traffic, purges, usage } = order.backup;
  const { version: configVersion, config } = versioned;
  const { 'config-history': history, 'acme-accounts': accounts, certificates, ...others } = documents;
  const isSealed =
    accounts ||
    certificates ||
    hasSecrets(config) ||
    (history && mapKeptBodies(history, holdsSecret).includes(true));
  const secrets = {
    config,
    documents: written({ 'config-history': history, 'acme-accounts': accounts, certificates }),
  };
  const file: z.output<typeof exportSchema> = {
    format: EXPORT_FORMAT,
    createdAt: order.now,
    configVersion,
    config: withoutSecrets(config),
    documents: written(isSealed ? others : documents),
    traffic,
    purges,
    usage,
    secrets: isSealed ? seal(encodeJson(secrets), exportKey(order.token)) : undefined,
  };
  return stamped('', encodeJson(file));
}

/** A version that can't be read may hold anything. */
function holdsSecret(body: Uint8Array): boolean {
  try {
    return hasSecrets(decodeJson(body, versionedConfigSchema, 'a kept config').config);
  } catch {
    return true;
  }
}

/** Checks all of it. A secret that is not in the file is kept from `inForce`. */
export function readExport(order: {
  bytes: Uint8Array;
  token: string;
  extraToken?: string;
  inForce: Config | undefined;
}): Backup {
  const json = decodeJson(order.bytes, z.looseObject({ format: z.unknown().optional() }), 'export');
  checkFormat(json.format);
  const file = parseInput(exportSchema, json, 'export');
  const secrets = file.secrets && openSecrets(file.secrets, order.token, order.extraToken);
  const config = withSecrets(file.config, secrets?.config ?? order.inForce, 'export: config');
  checkSchedule(config, 'export: config');
  const documents: Backup['documents'] = {};
  for (const name of nameSchema.options) {
    const entry = secrets?.documents[name] ?? file.documents[name];
    if (entry) documents[name] = checked(name, { ...entry, body: Buffer.from(entry.body, 'base64') });
  }
  for (const day of file.usage?.days ?? []) unpackDay(day);
  return {
    config: { version: file.configVersion, config },
    documents,
    traffic: file.traffic,
    purges: file.purges,
    usage: file.usage,
  };
}

function written(documents: Backup['documents']): z.output<typeof documentsSchema> {
  const entries = Object.entries(documents).flatMap(([name, document]) =>
    document ? [[name, { ...document, body: Buffer.from(document.body).toString('base64') }]] : [],
  );
  return Object.fromEntries(entries);
}

function checkFormat(format: unknown): void {
  if (format === EXPORT_FORMAT) return;
  throw new InputError(
    typeof format === 'number'
      ? `export: has format ${format}, and this release reads ${EXPORT_FORMAT}`
      : 'export: is not what GET /v1/export gives; a config alone goes to PUT /v1/config',
  );
}

function openSecrets(sealed: Sealed, token: string, extraToken?: string) {
  const bytes = unseal(sealed, exportKey(token)) ?? (extraToken && unseal(sealed, exportKey(extraToken)));
  if (bytes) return decodeJson(bytes, secretsSchema, 'export: secrets');
  throw new InputError(
    `export: secrets: are damaged, or were sealed with another cluster token; send that token as ${OLD_TOKEN_HEADER}, or take "secrets" out of the file`,
  );
}

const unpackAll = (history: StoredDocument) => mapKeptBodies(history, ({ length }) => length);

/** Each throws unless the document's owner can read it. */
const CHECKS: Partial<Record<DocumentName, (document: StoredDocument) => unknown>> = {
  plan: checkStoredPlan,
  demand: (demand) => foldCounts({ demand, reports: [] }),
  'config-history': unpackAll,
  'plan-history': unpackAll,
  tenures: (tenures) => listOf(tenures, tenureSchema, 'its body'),
  tokens: (tokens) => listOf(tokens, limitedTokenSchema, 'its body'),
  audit: (audit) => listOf(audit, auditEntrySchema, 'its body'),
  'acme-accounts': (accounts) => listOf(accounts, accountSchema, 'its body'),
  certificates: (records) => listOf(records, certificateRecordSchema, 'its body'),
};

function checked(name: Name, document: StoredDocument): StoredDocument {
  try {
    if (stamped(document.head, document.body).stamp !== document.stamp) throw new Error('wrong checksum');
    decodeJson(document.body, z.object({ format: z.literal(STORE_FORMAT) }), 'its body');
    CHECKS[name]?.(document);
    return document;
  } catch (cause) {
    throw new InputError(`export: documents.${name}: ${messageOf(cause)}`, { cause });
  }
}

// The schema of the Helm chart's values: the config's own, and beside it the chart's keys.
import { z } from 'zod';
import { secretMarks } from '../packages/core/dist/config/secret-marks.js';
import { configSchema, fieldValueSchema, siteIdSchema, siteSchema } from '../packages/core/dist/index.js';

const MAX_PORT = 65535;

/** values.yaml has the defaults, and Helm drops a key that is set to null. */
const keys = (shape) => z.strictObject(shape).partial();
const text = z.string();
const flag = z.boolean();
const matching = (pattern) => z.string().meta({ pattern: pattern.source });
const texts = z.record(text, text);
const name = matching(/^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$/);
const optionalName = matching(/^([a-z0-9]([a-z0-9.-]*[a-z0-9])?)?$/);
const names = z.array(name).meta({ uniqueItems: true });
const ports = z.array(z.int().min(1).max(MAX_PORT)).min(1);
const count = (least, most = 1000) => z.int().min(least).max(most);
/** Kubernetes' own structures, which its API server checks. */
const structure = z.record(text, z.unknown());
const structures = z.array(structure);

const size = matching(/^([0-9]+(\.[0-9]+)?( ?[kKMGT]i?B?)?)?$/).meta({ type: ['string', 'integer'] });
const storage = keys({ size: matching(/^[0-9]+(\.[0-9]+)?([KMGTP]i|[kMGTP])$/), className: optionalName });
const tls = keys({ secrets: names, acme: flag });

const pod = {
  resources: keys({ requests: structure, limits: structure, claims: structures }),
  env: z.array(z.strictObject({ name: text, value: text.optional(), valueFrom: structure.optional() })),
  envFrom: structures,
  volumes: structures,
  volumeMounts: structures,
  podLabels: texts,
  podAnnotations: texts,
  priorityClassName: optionalName,
  nodeSelector: texts,
  affinity: keys({ nodeAffinity: structure, podAffinity: structure, podAntiAffinity: structure }),
  tolerations: structures,
  topologySpreadConstraints: structures,
};
for (const [id, schema] of Object.entries(pod)) pod[id] = schema.meta({ id });

const edges = keys({
  replicas: count(0),
  siteLabel: text,
  expose: z.enum(['pod', 'loadBalancer', 'hostPort']),
  addresses: z.array(matching(/^([0-9]{1,3}(\.[0-9]{1,3}){3}|[0-9a-fA-F]*:[0-9a-fA-F:.]+)$/)),
  publicHost: matching(/^[^/\s]*$/),
  service: keys({ annotations: texts, loadBalancerClass: text }),
  tls,
  storage,
  capacity: size,
  memory: size,
  workers: count(1, 64),
  terminationGracePeriodSeconds: count(0, 86_400),
  ...pod,
}).meta({ id: 'edges' });

const valuesSchema = keys({
  ...configSchema.shape,
  sites: z.array(siteSchema.extend({ edges: edges.optional() })),
  image: keys({
    repository: text.min(1),
    tag: text,
    digest: matching(/^(sha256:[0-9a-f]{64})?$/),
    pullPolicy: z.enum(['Always', 'IfNotPresent', 'Never']),
    pullSecrets: names,
  }),
  tokens: keys({ existingSecret: optionalName }),
  edges,
  controllers: keys({ replicas: count(1), secrets: names, tls: keys({ secret: optionalName }), ...pod }),
  resolvers: keys({
    replicas: count(1),
    service: keys({
      type: z.enum(['LoadBalancer', 'NodePort', 'ClusterIP']),
      loadBalancerIP: text,
      loadBalancerClass: text,
      annotations: texts,
    }),
    tls,
    storage,
    ...pod,
  }),
  redis: keys({ enabled: flag, image: text.min(1), maxmemory: text.min(1), storage, ...pod }),
  externalRedis: keys({
    url: text,
    sentinels: z.array(text),
    master: text,
    sentinelUser: text,
    existingSecret: optionalName,
    urlKey: text,
    passwordKey: text,
    sentinelPasswordKey: text,
    caSecret: optionalName,
  }),
  rollout: keys({ enabled: flag, ...pod }),
  caSecret: optionalName,
  disruptionBudgets: keys({ enabled: flag }),
  networkPolicy: keys({
    enabled: flag,
    admins: structures,
    prometheus: structures,
    origins: structures,
    apiServerPorts: ports,
    redisPorts: ports,
  }),
  monitoring: keys({
    serviceMonitor: keys({ enabled: flag, labels: texts, interval: matching(/^([0-9]+(ms|s|m|h))+$/) }),
    prometheusRule: keys({ enabled: flag, labels: texts }),
    dashboard: keys({ enabled: flag, labels: texts }),
  }),
  fullnameOverride: text,
  commonLabels: texts,
  bindAddress: z.enum(['0.0.0.0', '[::]']),
  podSecurityContext: structure,
  securityContext: structure,
  /** Helm adds it to a subchart's values. */
  global: structure,
});

/** Plain text passes here, so that the templates can refuse it with advice. */
const SECRET = {
  type: ['object', 'string', 'number', 'boolean'],
  properties: { fromFile: { type: 'string' }, fromEnv: { type: 'string' } },
  additionalProperties: false,
  minProperties: 1,
  maxProperties: 1,
};

/** Says what zod checks in code, and leaves out what Helm would get wrong. */
function override({ zodSchema, jsonSchema }) {
  // Go reads the config's patterns differently, and without their flags. The controller checks those.
  if (!z.globalRegistry.get(zodSchema)?.pattern) {
    for (const key of ['pattern', 'format', 'default']) delete jsonSchema[key];
    if (jsonSchema.allOf?.every((part) => part.pattern)) delete jsonSchema.allOf;
  }
  if (jsonSchema.properties) jsonSchema.additionalProperties = false;
  // A description makes a copy of a schema, whose parent is the original.
  if ([zodSchema, zodSchema._zod.parent].includes(siteIdSchema)) jsonSchema.type = ['string', 'integer'];
  if (zodSchema === fieldValueSchema) jsonSchema.type = ['string', 'number', 'boolean'];
  if (secretMarks.has(zodSchema)) Object.assign(jsonSchema, SECRET);
  delete jsonSchema.propertyNames;
  delete jsonSchema.id;
}

/** An `allOf` of one part would add a line to each of Helm's errors. */
const unwrap = (_key, value) =>
  value?.allOf?.length === 1 && Object.keys(value).length === 1 ? value.allOf[0] : value;

/** As JSON in draft 7, the latest that every Helm 3 reads. */
export const chartSchema = () =>
  JSON.stringify(z.toJSONSchema(valuesSchema, { target: 'draft-7', io: 'input', override }), unwrap);

// The JSON that operators, nodes and controllers send each other.
import assert from 'node:assert';
import { gzipSync } from 'node:zlib';
import {
  configSchema,
  contentId,
  Demand,
  directorySchema,
  healthReportSchema,
  heartbeatReplySchema,
  heartbeatSchema,
  interpretPurge,
  MAX_REPORT_BYTES,
  NodePlan,
  noTraffic,
  PLAN_LISTS,
  parseConfig,
  planSchema,
  prewarmRequestSchema,
  purgeRequestSchema,
  rollCallAnswerSchema,
  usageBatchSchema,
} from '@colorcdn/core';
import { readExport, writeExport } from '../../../packages/controller/dist/backup/export-file.js';
import { unpackDay } from '../../../packages/controller/dist/backup/usage.js';
import { readReport, unpackCounts } from '../../../packages/controller/dist/cluster/read-report.js';
import { checkSchedule } from '../../../packages/controller/dist/config/schedule.js';
import { decodeJson } from '../../../packages/controller/dist/documents/json.js';
import { readPeriods } from '../../../packages/controller/dist/insight/samples.js';
import { foldCounts } from '../../../packages/controller/dist/planning/counts.js';
import { stamped } from '../../../packages/controller/dist/store/store.js';
import { periodOf, timeSchema } from '../../../packages/controller/dist/usage/period.js';
import { parseLongJson } from '../../../packages/runtime/dist/long-json.js';
import { repeated } from '../mutate.js';
import { CONFIG, COUNTS, isInputError, KIB, latin1, MIB, NODES, planFor } from './common.js';

const json = (schema, limit, ...samples) => ({
  limit,
  samples: samples.map((sample) => JSON.stringify(sample)),
  refusal: isInputError,
  read: ({ bytes }) => decodeJson(bytes, schema, 'body'),
});

function demandOf(counts) {
  const demand = new Demand();
  for (const { id } of NODES) demand.add(id, counts);
  return demand;
}

function outcomeOf(parse) {
  try {
    return parse();
  } catch (error) {
    return error.name;
  }
}

function resultOf(steps) {
  for (let step = steps.next(); ; step = steps.next()) if (step.done) return step.value;
}

const PLAN = planFor(demandOf(COUNTS));
const REPORT = { node: 'a1', instance: 'i', sequence: 1, services: [{ service: 'vod', ...noTraffic() }] };
const PURGE = { service: 'vod', prefix: '/a' };
const BACKUP = {
  config: { version: 1, config: CONFIG },
  documents: { demand: foldCounts({ demand: undefined, reports: [] }) },
  traffic: { vod: noTraffic() },
  purges: [{ ...PURGE, seq: 1 }],
};
const listed = (entry) => JSON.stringify({ format: 1, entries: [entry] });
const historyOf = (packed) => listed({ version: 1, stamp: 'a', head: '{}', gzip: packed.toString('base64') });
const EXPORT = latin1(writeExport({ backup: BACKUP, token: 'a', now: 0 }).body);
const importOf = (bytes) => readExport({ bytes, token: 'a', inForce: undefined });

/** A document within an export, under a checksum that fits. */
const exported = (name, sample) => ({
  samples: [sample],
  refusal: isInputError,
  read({ bytes }) {
    const documents = { [name]: { ...stamped('', bytes), body: bytes.toString('base64') } };
    return importOf(Buffer.from(JSON.stringify({ ...JSON.parse(EXPORT), documents })));
  },
});

const NETWORKS = '{"services":[],"sites":[{"id":"a","networks":[';

export const documents = {
  config: {
    ...json(configSchema, 8 * MIB, CONFIG),
    read({ bytes }) {
      const config = decodeJson(bytes, configSchema, 'config');
      assert.deepEqual(parseConfig(config), config);
      return config;
    },
    shapes: {
      'empty sites': repeated('{"sites":[', '{},', '{}]}'),
      'unknown keys': repeated('{', (at) => `"a${at}":0,`, '"a":0}'),
      'a long network': repeated(`${NETWORKS}"`, '1:', '"]}]}'),
      'a long host': repeated('{"services":[{"hosts":["', 'a.', '"]}]}'),
    },
    excess: {
      'too many wrong networks': () => repeated(NETWORKS, '"",', '""]}]}')(8 * MIB),
      nesting: () => '['.repeat(4 * MIB) + ']'.repeat(4 * MIB),
    },
  },

  'roll-call': json(rollCallAnswerSchema, 4 * KIB, {
    instance: 'i',
    configVersion: 1,
    challenges: [{ name: '*.cdn.example.com', proof: 'a'.repeat(43) }],
  }),

  schedule: {
    limit: 200,
    samples: ['*/5 * * * *', '0 1,30 2-4 1-28/2 jan-mar mon'],
    refusal: isInputError,
    read: ({ text }) => checkSchedule({ coloring: { schedule: text.slice(0, 200) } }, 'config') ?? true,
    excess: { 'a huge range': () => '0-9999999999 * * * *', 'no such day': () => '* * * 31 2 *' },
  },

  report: {
    ...json(undefined, MAX_REPORT_BYTES, { ...REPORT, contents: COUNTS }),
    read({ bytes }) {
      const { counts } = readReport(bytes);
      const { estimate } = planFor(demandOf(counts ? unpackCounts(counts).contents : []));
      assert(Number.isFinite(estimate.hops + estimate.originShare), 'the counts spoil the plan');
      return true;
    },
    shapes: {
      'wrong contents': repeated('{"contents":[', '0,', '0]}'),
      'wrong slices': repeated('{"contents":[{"slices":[', '[-1,-1],', '0]}]}'),
    },
  },

  'usage-batch': json(usageBatchSchema, MIB, {
    ...REPORT,
    rows: [{ service: 'vod', at: 0, bytes: 1, requests: 1 }],
  }),
  'usage-day': {
    samples: [JSON.stringify([{ service: 'vod', bytes: Array(288).fill(9), requests: Array(288).fill(1) }])],
    refusal: isInputError,
    read: ({ bytes }) => unpackDay({ day: '2026-03-15', gzip: gzipSync(bytes).toString('base64') }),
  },
  'usage-time': {
    samples: ['2026-03', '2026-03-15T18:00:00.5+09:00', '1773597600000'],
    read({ text }) {
      const { data } = timeSchema.safeParse(text);
      const { from, to } = periodOf({ from: data }, Date.UTC(2026, 5));
      assert(from <= to && from % 300_000 === 0, 'the period is not of whole intervals');
      return data;
    },
  },

  heartbeat: json(heartbeatSchema, 16 * KIB, {
    ...NODES[0],
    instance: 'i',
    configVersion: 1,
    planVersion: 1,
    purgeSeq: 0,
  }),
  'health-report': json(healthReportSchema, 2 * MIB, {
    role: 'edge',
    name: 'a1',
    instance: 'i',
    sequence: 1,
    outcomes: [
      { service: 'vod', requests: 2, errors: 1, clientErrors: 0, waits: [1, 1], causes: [['502', 1]] },
    ],
    certificates: [{ name: 'a.crt', validFrom: 0, validTo: 1 }],
  }),
  'heartbeat-reply': json(heartbeatReplySchema, 256 * MIB, {
    stamps: { config: 'a', plan: null, nodes: 'b' },
    purges: BACKUP.purges,
    purgeFloor: 0,
  }),
  directory: json(directorySchema, 256 * MIB, { nodes: NODES }),
  purge: {
    ...json(
      purgeRequestSchema,
      16 * KIB,
      PURGE,
      { service: 'vod', tag: 'a' },
      { service: 'vod', path: '/{a,b}/**/*' },
    ),
    read: ({ bytes }) => interpretPurge(decodeJson(bytes, purgeRequestSchema, 'body')),
  },
  prewarm: json(prewarmRequestSchema, 256 * KIB, {
    service: 'vod',
    urls: ['/a'],
    playlist: '/b',
    rate: '2MB',
  }),

  plan: {
    ...json(planSchema, 256 * MIB, PLAN),
    read({ bytes }) {
      assert.deepStrictEqual(
        outcomeOf(() => resultOf(parseLongJson(bytes, PLAN_LISTS))),
        outcomeOf(() => JSON.parse(bytes.toString())),
      );
      const view = new NodePlan(decodeJson(bytes, planSchema, 'plan'), NODES[0]);
      for (const name of [COUNTS[0].content, 'vod:/other']) {
        const piece = { content: contentId(name), piece: 1 };
        view.claimOn(piece);
        view.holdersOf(piece);
      }
      return view.costToSite('b') >= 0;
    },
  },

  export: {
    limit: 256 * MIB,
    samples: [EXPORT],
    refusal: isInputError,
    read: ({ bytes }) => importOf(bytes),
  },
  history: {
    ...exported('config-history', historyOf(gzipSync('{}'))),
    excess: { 'a gzip bomb': () => historyOf(Buffer.concat(Array(4000).fill(gzipSync(Buffer.alloc(MIB))))) },
  },
  audit: exported(
    'audit',
    listed({
      id: 'a',
      seq: 1,
      at: 1,
      token: 'admin',
      address: '::1',
      action: 'a',
      method: 'PUT',
      path: '/',
      status: 200,
    }),
  ),
  statistics: {
    samples: [JSON.stringify({ format: 1, samples: [1, 2].map((at) => ({ at, rows: { vod: [at, at] } })) })],
    refusal: isInputError,
    read: ({ bytes }) => readPeriods({ history: bytes, row: 'vod' }),
  },
};

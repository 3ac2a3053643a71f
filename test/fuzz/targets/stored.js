// The files that services write for themselves.
import assert from 'node:assert';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { certificateBundleSchema, Demand, noTraffic, versionedConfigSchema } from '@colorcdn/core';
import { Certificates, MirroredDocument } from '@colorcdn/runtime';
import { z } from 'zod';
import { decodeJson } from '../../../packages/controller/dist/documents/json.js';
import { FileDocuments } from '../../../packages/controller/dist/store/files/documents.js';
import { FileJobs } from '../../../packages/controller/dist/store/files/jobs.js';
import { FileNodes } from '../../../packages/controller/dist/store/files/nodes.js';
import { FilePurges } from '../../../packages/controller/dist/store/files/purges.js';
import { FileReports } from '../../../packages/controller/dist/store/files/reports.js';
import { FileUsage } from '../../../packages/controller/dist/store/files/usage.js';
import { stamped } from '../../../packages/controller/dist/store/store.js';
import { copyHead } from '../../../packages/edge/dist/store/head.js';
import { Purges } from '../../../packages/edge/dist/store/purges.js';
import { readHead, readPart, readSlice, writeSlice } from '../../../packages/edge/dist/store/slice-file.js';
import { CONFIG, COUNTS, HEAD, isInputError, logger, NODES, planFor } from './common.js';
import { ofFeature } from './features.js';

const { PlaylistCatalog } = await ofFeature('prefetch', 'playlist-catalog');

/** A target whose sample is the `file` that the product writes. Both functions get the folder, then the path. */
async function written(file, write, read, refusal) {
  const dir = mkdtempSync(join(tmpdir(), 'colorcdn-sample-'));
  await write(dir, join(dir, file));
  const samples = [readFileSync(join(dir, file), 'latin1')];
  rmSync(dir, { recursive: true });
  return { file, samples, refusal, read: ({ path }) => read(dirname(path), path) };
}

function ofController(file, Part, fill) {
  const write = async (dir) => {
    const part = new Part(dir, 10);
    await part.load();
    await fill(part);
    await part.close();
  };
  return written(file, write, async (dir) => (await new Part(dir, 10).load()) ?? true, isInputError);
}

/** Such a file is passed over if it is damaged. */
const envelope = (file, value, read) => ({
  file,
  samples: [JSON.stringify({ format: 1, value })],
  read: ({ path }) => read(dirname(path)),
});

const BODY = Buffer.from('0123456789abcdef'.repeat(4));
const PURGE = { service: 'vod', prefix: '/a' };
const demand = new Demand();
demand.add('a1', COUNTS);

async function readSliceFile(_, path) {
  const body = Buffer.alloc(BODY.length);
  const reads = await Promise.allSettled([
    readHead(path, BODY.length),
    readPart(path, BODY.length, 3, 9, 2 ** 16),
    readSlice(path, body).then(() => body),
  ]);
  for (const [at, { value, reason }] of reads.entries()) {
    if (reason) assert.equal(reason.constructor.name, 'DamageError');
    else assert.deepEqual(value, [copyHead(HEAD), BODY.subarray(3, 9), BODY][at]);
  }
  return reads.every(({ value }) => value);
}

export const stored = {
  'slice-file': await written('slice', (_, path) => writeSlice(path, BODY, HEAD), readSliceFile),

  'mirrored-config': envelope(
    'config.json',
    { stamp: 'a', document: { version: 1, config: CONFIG } },
    async (dataDir) => {
      const mirror = new MirroredDocument('config', versionedConfigSchema, { dataDir, logger });
      await mirror.load();
      return mirror.value;
    },
  ),
  'mirrored-certificates': envelope(
    'certificates.json',
    { stamp: 'a', document: [{ name: '*.cdn.example.com', pair: { cert: 'CERT', key: 'KEY' } }] },
    async (dataDir) => {
      const mirror = new MirroredDocument('certificates', certificateBundleSchema, { dataDir, logger });
      await mirror.load();
      (await Certificates.load(undefined, logger)).setIssued(mirror.value ?? []);
      return mirror.value;
    },
  ),
  'edge-purges': envelope(
    'purges.json',
    { seq: 2, floor: 1, purges: [{ ...PURGE, seq: 2 }] },
    async (dir) => {
      const purges = new Purges(dir);
      await purges.load(logger);
      return purges.seq;
    },
  ),
  'edge-playlists': {
    needs: PlaylistCatalog,
    ...envelope('playlists.json', [['vod /a/', ['/a.m3u8']]], async (dir) => {
      const [playlist] = await new PlaylistCatalog(dir, logger).playlistsOf('vod', '/a/');
      return playlist;
    }),
  },

  'stored-document': await ofController('plan.jsonl', FileDocuments, (documents) =>
    documents.write('plan', stamped('{}', Buffer.from('{"format":1}')), undefined),
  ),
  'stored-nodes': await ofController('nodes.jsonl', FileNodes, (nodes) =>
    nodes.put({ ...NODES[0], instance: 'i', configVersion: 1, planVersion: 1, purgeSeq: 0, seenAt: 0 }),
  ),
  'stored-purges': await ofController('purges.jsonl', FilePurges, (purges) => purges.append(PURGE, 1)),
  'stored-reports': await ofController('reports.jsonl', FileReports, (reports) =>
    reports.add({ sender: 'a1', sequence: 1, traffic: { vod: noTraffic() }, counts: 'YQ==' }),
  ),
  'stored-usage': await ofController('usage.jsonl', FileUsage, (usage) =>
    usage.add({ sender: 'a1', sequence: 1, rows: [{ service: 'vod', at: 0, bytes: 1, requests: 1 }] }),
  ),
  'stored-jobs': await ofController('jobs.jsonl', FileJobs, (jobs) =>
    jobs.add('j1', { kind: 'purge', purge: { ...PURGE, seq: 1 } }),
  ),
  'stored-demand': {
    samples: [JSON.stringify(demand)],
    refusal: isInputError,
    read: ({ bytes }) => planFor(Demand.fromJSON(decodeJson(bytes, z.unknown(), 'demand'))),
  },
};

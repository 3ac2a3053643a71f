import { readFile } from 'node:fs/promises';
import { decodeText, mix32 } from '@colorcdn/core';
import { viewerSites } from '../generate/viewers.ts';
import type { Topology, Trace } from '../inputs.ts';

export async function openTrace(path: string, topology: Topology): Promise<Trace> {
  const lines = decodeText(await readFile(path), path)
    .trim()
    .split('\n');
  const [header = [], ...rows] = lines.map((line) => line.split(','));
  const sites = viewerSites(topology);
  const requests = rows.map((row, at) => ({
    time: Number(row[header.indexOf('time')]),
    object: row[header.indexOf('object')] ?? '',
    site: row[header.indexOf('site')] ?? sites[mix32(at) % sites.length] ?? '',
    size: Number(row[header.indexOf('size')] ?? 1),
  }));
  return {
    length: requests.length,
    hasSizes: header.includes('size'),
    async *batches() {
      yield requests;
    },
  };
}

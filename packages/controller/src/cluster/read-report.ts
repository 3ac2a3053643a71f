import { gunzipSync, gzipSync } from 'node:zlib';
import { type ContentCount, reportSchema, type TrafficReport } from '@colorcdn/core';
import { z } from 'zod';
import { decodeJson, encodeJson } from '../documents/json.ts';

/** A report with its bulk packed into one string, which costs little to pass around and to store. */
export type PackedReport = Omit<TrafficReport, 'contents'> & { counts: string };

/** Checks a report ten times as fast, which was most of a large fleet's load. */
const compiledSchema = z.compile(reportSchema);

export function readReport(body: Uint8Array): PackedReport {
  const { contents, ...report } = decodeJson(body, compiledSchema, 'report');
  if (contents.length === 0) return { ...report, counts: '' };
  const packed = gzipSync(encodeJson({ node: report.node, contents }), { level: 1 });
  return { ...report, counts: packed.toString('base64') };
}

export function unpackCounts(counts: string): { node: string; contents: ContentCount[] } {
  return JSON.parse(gunzipSync(Buffer.from(counts, 'base64')).toString());
}

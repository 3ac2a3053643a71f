import { stat } from 'node:fs/promises';
import { isLegible, unreadableFile } from '@colorcdn/core';
import type { Topology, Trace, TraceRequest } from '../../inputs.ts';
import { linesOf } from '../file.ts';
import { Findings } from '../findings.ts';
import { HEAD_LINES } from '../table.ts';
import { accessLog, isAccessLog } from './access-log.ts';
import { commonLog, isCommonLog } from './common-log.ts';
import { csvTrace } from './csv.ts';
import type { TraceFormat } from './format.ts';
import { Sites } from './sites.ts';

const HEAD_CHARACTERS = 4 * 2 ** 20;
/** Servers log a request when it ends, so times a little out of order are usual. */
const USUAL_DISORDER_SECONDS = 600;

/**
 * Reads the file through once, so that any mistake in it shows before a simulation starts. No pass holds more
 * than a batch, and lines that a running server adds later are left out. Without a topology, any site will do.
 */
export async function openTrace(path: string, topology?: Topology): Promise<Trace> {
  const findings = new Findings(path);
  const bytes = await sizeOf(findings);
  const format = formatOf(await headOf(path, bytes), new Sites(topology), findings);
  await format.survey?.(linesOf(new Findings(path), bytes));
  let length = 0;
  for await (const batch of requestsOf(format, bytes, findings)) length += batch.length;
  if (length === 0) throw findings.mistake(["holds no viewers' requests", ...findings.notes].join('; '));

  return {
    length,
    hasSizes: format.hasSizes,
    notes: findings.notes,
    async *batches() {
      let count = 0;
      for await (const batch of requestsOf(format, bytes, new Findings(path))) {
        count += batch.length;
        yield batch;
      }
      if (count !== length) throw findings.mistake('changed while it was being read');
    },
  };
}

async function sizeOf(findings: Findings): Promise<number> {
  const stats = await stat(findings.path).catch((cause) => {
    throw unreadableFile(findings.path, cause);
  });
  if (stats.isFile() || stats.isDirectory()) return stats.size;
  throw findings.mistake('a trace is read more than once, so it must be a file and not a pipe');
}

async function headOf(path: string, bytes: number): Promise<string[]> {
  let head: string[] = [];
  let characters = 0;
  for await (const lines of linesOf(new Findings(path), bytes)) {
    head = head.concat(lines);
    for (const text of lines) characters += text.length;
    if (head.length >= HEAD_LINES || characters >= HEAD_CHARACTERS) break;
  }
  return head.slice(0, HEAD_LINES);
}

function formatOf(head: string[], sites: Sites, findings: Findings): TraceFormat {
  if (isCommonLog(head)) return commonLog(head, sites, findings);
  return isAccessLog(head) ? accessLog(sites) : csvTrace(head, sites, findings);
}

async function* requestsOf(format: TraceFormat, bytes: number, findings: Findings) {
  const reader = format.reader(findings);
  let line = 0;
  let latest = -Infinity;
  for await (const lines of linesOf(findings, bytes)) {
    const batch: TraceRequest[] = [];
    for (const text of lines) {
      const request = reader.read(text, ++line);
      if (!request) continue;
      if (request.time < latest - USUAL_DISORDER_SECONDS) {
        findings.note("a request is out of time order, and is replayed in the file's order", line);
      }
      // An object's name need only differ from the others.
      if (isLegible(request.object)) findings.vouch(request.object, line);
      else findings.note('took a name in an unknown code page byte for byte; save the file as UTF-8', line);
      latest = Math.max(latest, request.time);
      // A copy: V8 keeps the whole chunk of the file alive for as long as a cache holds a slice of it.
      request.object = ` ${request.object}`.slice(1);
      // An empty object still takes up an entry.
      request.size ||= 1;
      batch.push(request);
    }
    if (batch.length > 0) yield batch;
  }
  reader.end?.();
}

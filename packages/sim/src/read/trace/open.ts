import { stat } from 'node:fs/promises';
import { hash32, isLegible, unreadableFile } from '@colorcdn/core';
import type { Topology, Trace, TraceRequest } from '../../inputs.ts';
import { Diagnostics } from '../diagnostics.ts';
import { linesOf } from '../file.ts';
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
  const diagnostics = new Diagnostics(path);
  const bytes = await sizeOf(diagnostics);
  const sites = new Sites(topology);
  const format = formatOf(await headOf(path, bytes), sites, diagnostics);
  await format.survey?.(linesOf(new Diagnostics(path), bytes));
  let length = 0;
  for await (const batch of requestsOf(format, sites, bytes, diagnostics)) length += batch.length;
  if (length === 0) throw diagnostics.error(["holds no viewers' requests", ...diagnostics.notes].join('; '));

  return {
    length,
    hasSizes: format.hasSizes,
    notes: diagnostics.notes,
    async *batches() {
      let count = 0;
      for await (const batch of requestsOf(format, sites, bytes, new Diagnostics(path))) {
        count += batch.length;
        yield batch;
      }
      if (count !== length) throw diagnostics.error('changed while it was being read');
    },
  };
}

async function sizeOf(diagnostics: Diagnostics): Promise<number> {
  const stats = await stat(diagnostics.path).catch((cause) => {
    throw unreadableFile(diagnostics.path, cause);
  });
  if (stats.isFile() || stats.isDirectory()) return stats.size;
  throw diagnostics.error('a trace is read more than once, so it must be a file and not a pipe');
}

async function headOf(path: string, bytes: number): Promise<string[]> {
  let head: string[] = [];
  let characters = 0;
  for await (const lines of linesOf(new Diagnostics(path), bytes)) {
    head = head.concat(lines);
    for (const text of lines) characters += text.length;
    if (head.length >= HEAD_LINES || characters >= HEAD_CHARACTERS) break;
  }
  return head.slice(0, HEAD_LINES);
}

function formatOf(head: string[], sites: Sites, diagnostics: Diagnostics): TraceFormat {
  if (isCommonLog(head)) return commonLog(head);
  return isAccessLog(head) ? accessLog() : csvTrace(head, sites, diagnostics);
}

async function* requestsOf(format: TraceFormat, sites: Sites, bytes: number, diagnostics: Diagnostics) {
  const reader = format.reader(diagnostics);
  let line = 0;
  let latest = -Infinity;
  for await (const lines of linesOf(diagnostics, bytes)) {
    const batch: TraceRequest[] = [];
    for (const text of lines) {
      const entry = reader.read(text, ++line);
      if (!entry) continue;
      const { time, service, host = '', target, range, client, site } = entry;
      const request = {
        time,
        object: `${service ? `${service}:` : host}${target}${range && entry.status === 206 ? ` ${range}` : ''}`,
        site:
          site === undefined
            ? sites.chosenBy(client ? hash32(client) : line)
            : sites.named(site, diagnostics, line),
        size: entry.bytes ?? 1,
      };
      if (request.time < latest - USUAL_DISORDER_SECONDS) {
        diagnostics.note("a request is out of time order, and is replayed in the file's order", line);
      }
      // An object's name need only differ from the others.
      if (isLegible(request.object)) diagnostics.vouch(request.object, line);
      else
        diagnostics.note('took a name in an unknown code page byte for byte; save the file as UTF-8', line);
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

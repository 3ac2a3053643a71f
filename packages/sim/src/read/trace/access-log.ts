// The log that an edge writes: JSON lines, of which those with the message "request" are requests.
import { parseInput } from '@colorcdn/core';
import { z } from 'zod';
import type { Diagnostics } from '../diagnostics.ts';
import type { TraceFormat } from './format.ts';

/** `docker compose logs` and journald put their own words before it. */
const ENTRY = /\{\s*"/;

const deliverySchema = z.object({
  time: z.number(),
  site: z.string(),
  service: z.string(),
  target: z.string(),
  range: z.string().optional(),
  status: z.int(),
  bytes: z.int().min(0),
});

export const isAccessLog = (head: string[]): boolean => head.some((text) => /^[^{]*\{.*"msg"\s*:/.test(text));

export function accessLog(): TraceFormat {
  return {
    name: "an edge's access log",
    hasSizes: true,
    reader: (diagnostics) => ({
      read(text, line) {
        const entry = entryOn(text, line, diagnostics);
        if (entry?.msg !== 'request') return undefined;
        if (entry.peer !== undefined) return void diagnostics.note("skipped a peer's request", line);
        // The edge names a content only where it counts the request as demand.
        if (entry.content === undefined) {
          return void diagnostics.note('skipped a request that delivered nothing a cache could hold', line);
        }
        const { time, site, service, target, range, status, bytes } =
          deliverySchema.safeParse(entry).data ??
          parseInput(deliverySchema, entry, diagnostics.placeOf(line));
        return { time: time / 1000, target, service, site, status, bytes, range };
      },
    }),
  };
}

function entryOn(text: string, line: number, diagnostics: Diagnostics): Record<string, unknown> | undefined {
  const start = text.search(ENTRY);
  if (start < 0) {
    if (text.trim() !== '') diagnostics.note('skipped a line that is no log entry', line);
    return undefined;
  }
  try {
    return JSON.parse(text.slice(start));
  } catch {
    throw diagnostics.error('the log entry is not valid JSON; it may be cut short', line);
  }
}

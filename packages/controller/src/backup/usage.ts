// Usage in an export. A day is packed on its own, so that no more than one is ever unpacked.
import { promisify } from 'node:util';
import { gunzipSync, gzip } from 'node:zlib';
import { InputError, messageOf } from '@colorcdn/core';
import { z } from 'zod';
import { decodeJson, encodeJson } from '../documents/json.ts';
import {
  dayOf,
  MAX_SERVICES_PER_DAY,
  type ServiceDay,
  sequencesSchema,
  serviceDaySchema,
  type UsageTable,
} from '../store/usage.ts';
import { keptFrom } from '../usage/period.ts';

const FORMAT = 1;
const MAX_DAYS = 500;
const MAX_DAY_BYTES = 32 * 2 ** 20;

const compress = promisify(gzip);
const daySchema = z.compile(z.array(serviceDaySchema).max(MAX_SERVICES_PER_DAY));

export const packedUsageSchema = z.strictObject({
  format: z.literal(FORMAT),
  sequences: sequencesSchema,
  days: z
    .array(z.strictObject({ day: z.iso.date(), gzip: z.string().meta({ description: 'Base64' }) }))
    .max(MAX_DAYS),
});
export type PackedUsage = z.output<typeof packedUsageSchema>;

export async function exportUsage(table: UsageTable): Promise<PackedUsage | undefined> {
  const days: PackedUsage['days'] = [];
  for (const day of (await table.days()).slice(-MAX_DAYS)) {
    const packed = await compress(encodeJson(await table.read(day)));
    days.push({ day, gzip: packed.toString('base64') });
  }
  // After the days, or a batch that comes meanwhile could be in those and yet be taken again.
  return days.length > 0 ? { format: FORMAT, days, sequences: await table.sequences() } : undefined;
}

export function unpackDay({ day, gzip }: PackedUsage['days'][number]): ServiceDay[] {
  try {
    const json = gunzipSync(Buffer.from(gzip, 'base64'), { maxOutputLength: MAX_DAY_BYTES });
    return decodeJson(json, daySchema, 'its gzip');
  } catch (cause) {
    throw new InputError(`export: usage: ${day}: ${messageOf(cause)}`, { cause });
  }
}

/** Figures never fall, so an older export erases nothing, and the same one adds nothing twice. */
export async function importUsage(table: UsageTable, usage: PackedUsage, now: number): Promise<void> {
  await table.raiseSequences(usage.sequences);
  const oldest = dayOf(keptFrom(now));
  for (const packed of usage.days) if (packed.day >= oldest) await table.raise(packed.day, unpackDay(packed));
}

// The invariants. Each takes an observation, and says what is wrong with it or nothing.
import type { File } from './library.ts';

/** Of silence, less any time that the viewer's own edge was frozen. A peer's request times out only after 40 s. */
export const HUNG_MS = 15_000;
/** A fill can be this much older than the requests for its file, if it is a prefetch or reads ahead. */
const FILL_LEAD_MS = 1000;
/** An edge's buffers hold slices, which come and go by the mebibyte within its 12 MiB. */
const ALLOWED_GROWTH = { heap: 3 * 2 ** 20, buffers: 8 * 2 ** 20, descriptors: 32 };

export type Footprint = typeof ALLOWED_GROWTH;

/** A time in which an edge was out. A `closing` edge may refuse requests, but must finish those that it has begun. */
export interface Spell {
  kind: 'dead' | 'closing' | 'frozen';
  from: number;
  to: number;
}

/** One request, as its viewer saw it. */
export interface Viewing {
  file: File;
  /** The first and last byte that were asked for, unless it was the whole file. */
  range?: [number, number];
  /** The file's `oldestAllowed` before the request was sent. */
  oldestAllowed: number;
  startedAt: number;
  endedAt: number;
  /** Since when the file has been asked for without a break. Such requests may share a fill. */
  wantedSince: number;
  /** Those of the edge that was asked. */
  spells: Spell[];
  status?: number;
  headers: Record<string, string | string[] | undefined>;
  body: Buffer;
  /** `left` is the viewer's own choice. */
  ending: 'complete' | 'left' | 'broken' | 'hung';
}

const isSuccess = ({ status }: Viewing) => status === 200 || status === 206;
const versionOf = ({ headers }: Viewing) => Number(/^"(\d+)"$/.exec(String(headers.etag))?.[1]);

/** Every byte that arrived, even of a broken body, must be that of the version named, at the place asked for. */
export function wrongByte(viewing: Viewing): string | undefined {
  if (!isSuccess(viewing)) return undefined;
  const { file, range, status, headers, body, ending } = viewing;
  const version = versionOf(viewing);
  if (!(version >= 1 && version <= file.version))
    return `wrong byte: no version has the ETag ${headers.etag}`;
  const [first, last] = range ?? [0, file.size - 1];
  const [due, got] = [
    range ? `206 bytes ${first}-${last}/${file.size}` : '200 ',
    headers['content-range'] ?? '',
  ];
  if (`${status} ${got}` !== due) return `wrong byte: the answer is "${status} ${got}" and not "${due}"`;
  const whole = file.bytes(version).subarray(first, last + 1);
  const expected = ending === 'complete' ? whole : whole.subarray(0, body.length);
  if (body.equals(expected)) return undefined;
  const at = body.findIndex((byte, index) => byte !== expected[index]);
  return `wrong byte: at ${first + (at < 0 ? body.length : at)} of version ${version}`;
}

export function oldCopy(viewing: Viewing): string | undefined {
  const [version, { oldestAllowed }] = [versionOf(viewing), viewing];
  if (!isSuccess(viewing) || !(version < oldestAllowed)) return undefined;
  return `old copy: version ${version}, though a finished purge followed version ${oldestAllowed}`;
}

export const hasFailed = (viewing: Viewing) =>
  !isSuccess(viewing) || ['broken', 'hung'].includes(viewing.ending);

/** The only reasons for which a request may fail. Nothing excuses a hang. */
export function excuseFor(viewing: Viewing): string | undefined {
  const { file, status, spells, startedAt, endedAt, wantedSince, ending } = viewing;
  if (ending === 'hung') return undefined;
  const was = (kind) =>
    spells.some((spell) => spell.kind === kind && spell.from <= endedAt && startedAt <= spell.to);
  const isBroken = ending === 'broken';
  if (was('dead') && (isBroken || status === 503)) return 'its edge was dead';
  if (was('closing') && (status === undefined || status === 503)) return 'its edge had stopped listening';
  if (file.failedAt >= wantedSince - FILL_LEAD_MS) return 'the origin failed a fetch of its file';
  if (isBroken && isSuccess(viewing) && versionOf(viewing) < file.version)
    return 'the rest of its version was gone from the origin';
  return undefined;
}

export function failedRequest(viewing: Viewing): string | undefined {
  const { status, ending, body } = viewing;
  if (!hasFailed(viewing) || excuseFor(viewing)) return undefined;
  if (ending === 'hung') return `hung request: silent for ${HUNG_MS} ms after ${body.length} bytes`;
  if (ending === 'complete') return `failed request: ${status} ${body.subarray(0, 200).toString().trim()}`;
  return `failed request: broken ${status ? `after ${body.length} bytes` : 'before its head'}`;
}

/** Once the viewers have gone, no edge may be left waiting for another. */
export function hungFetches(edge: string, fetches: number): string | undefined {
  return fetches > 0 ? `hung request: ${edge} has ${fetches} fetches open, with no viewer left` : undefined;
}

/** Each change adds a service. `accepted` are those whose 2xx came before the config was read. */
export function lostChange(where: string, accepted: string[], config: { services: { id: string }[] }) {
  const present = new Set(config.services.map(({ id }) => id));
  const lost = accepted.filter((id) => !present.has(id));
  return lost.length > 0 ? `lost change: ${where} lacks ${lost.join(', ')}` : undefined;
}

/** The lowest reading in the third quarter of a run, and in the last. Bursts come and go, but a leak lifts the floor. */
export function floorsOf(readings: number[]): [number, number] {
  const quarter = Math.floor(readings.length / 4);
  return [Math.min(...readings.slice(-2 * quarter, -quarter)), Math.min(...readings.slice(-quarter))];
}

export function leak(name: string, what: keyof Footprint, readings: number[]): string | undefined {
  const [before, after] = floorsOf(readings);
  if (after - before <= ALLOWED_GROWTH[what]) return undefined;
  return `leak: ${name}, ${what}: ${readings.join(' ')}`;
}

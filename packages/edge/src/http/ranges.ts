// Range and Content-Range (RFC 9110, 14).

export const MAX_RANGES = 16;
/** The end of a range that follows a growing body for as long as it grows (RFC 8673). */
export const OPEN_END = 2 ** 53;

/** The bytes from `start` up to, but without, `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** As a request gives it: `end` may be Infinity, and a suffix counts from the unknown end. */
export type WantedRange = Span | { readonly suffix: number };

/** Nothing for a header that is absent or malformed, which is then ignored. */
export function parseRange(header: string | undefined): WantedRange[] | undefined {
  if (header === undefined || !/^bytes=/i.test(header)) return undefined;
  const ranges: WantedRange[] = [];
  for (const member of header.slice('bytes='.length).split(',')) {
    if (member.trim() === '') continue;
    const [, first, last] = /^(\d*)-(\d*)$/.exec(member.trim()) ?? [];
    if (!first && !last) return undefined;
    if (first && last && Number(last) < Number(first)) return undefined;
    const start = Math.min(Number(first), Number.MAX_SAFE_INTEGER);
    ranges.push(first ? { start, end: last ? Number(last) + 1 : Infinity } : { suffix: Number(last) });
  }
  return ranges.length > 0 ? ranges : undefined;
}

/** The length that a body must have to hold all that a Range header names. */
export function reachOf(header: string | undefined): number | undefined {
  return parseRange(header)?.reduce((reach, range) => {
    if ('suffix' in range) return reach;
    return Math.max(reach, range.end < Infinity ? range.end : range.start + 1);
  }, 0);
}

/** The spans that exist in a body of `length`. Overlapping ones are merged, so no byte is sent twice. */
export function resolveRanges(ranges: readonly WantedRange[], length: number): Span[] {
  const spans = ranges
    .map((range) =>
      'suffix' in range
        ? { start: Math.max(0, length - range.suffix), end: length }
        : { start: range.start, end: Math.min(range.end, length) },
    )
    .filter(({ start, end }) => start < end);
  const merged: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (!last || span.start >= last.end) merged.push(span);
    else merged[merged.length - 1] = { start: last.start, end: Math.max(last.end, span.end) };
  }
  return merged.length < spans.length ? merged : spans;
}

/** The part of `spans` that their first `count` bytes make. */
export function firstBytes(spans: readonly Span[], count: number): Span[] {
  const first: Span[] = [];
  let left = count;
  for (const { start, end } of spans) {
    const length = Math.min(end - start, left);
    if (length > 0) first.push({ start, end: start + length });
    left -= length;
  }
  return first;
}

export function formatRange({ start, end }: Span): string {
  return `bytes=${start}-${end < Infinity ? end - 1 : ''}`;
}

export function formatContentRange({ start, end }: Span, length: number | undefined): string {
  return `bytes ${start}-${Math.min(end, OPEN_END) - 1}/${length ?? '*'}`;
}

/** Nothing unless the header gives a span and leaves the whole length open. */
export function parseGrowingRange(header = ''): Span | undefined {
  const [, first, last] = /^bytes (\d+)-(\d+)\/\*$/i.exec(header) ?? [];
  return first ? { start: Number(first), end: Number(last) + 1 } : undefined;
}

/** Nothing unless the header gives both a span and the whole length. */
export function parseContentRange(header = ''): (Span & { length: number }) | undefined {
  const [, first, last, whole] = /^bytes (\d{1,15})-(\d{1,15})\/(\d{1,15})$/i.exec(header) ?? [];
  const [start, end, length] = [Number(first), Number(last) + 1, Number(whole)];
  return start < end && end <= length ? { start, end, length } : undefined;
}

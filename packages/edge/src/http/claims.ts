// Checks what a response says about its body against itself and against the request (RFC 9110, 14.4 and 15.3.7).
import type { Fields } from './fields.ts';
import { parseRange, type Span } from './ranges.ts';

const CONTENT_RANGE = /^bytes (\d+)-(\d+)\/(\d+|\*)$/i;
const MULTIPART = /^multipart\/byteranges/i;

/** What a body must be, if its head is true. */
export interface Claim {
  /** Some servers send a part as a 200, or everything as a 206. */
  status: number;
  /** In bytes, where Content-Range tells. */
  length?: number;
}

/** Of an answer to a GET with that Range field. Throws if the head can't be true. */
export function claimOf(status: number, headers: Fields, range: string | undefined): Claim {
  if (status !== 200 && status !== 206) return { status };
  const { 'content-range': named, 'content-length': announced, 'content-type': type = '' } = headers;
  const fault = (what: string) => new Error(`a ${status} with Content-Range "${named ?? ''}" ${what}`);
  const part = partNamed(named);
  if (status === 206 && MULTIPART.test(type)) {
    if (part || range === undefined) throw fault('may not be multipart');
    return { status };
  }
  if (!part) {
    if (status === 206) throw fault('names no bytes');
    return { status };
  }
  if (status === 200 && Number(announced) === part.whole) return { status };

  const length = part.end - part.start;
  if (announced !== undefined && Number(announced) !== length) throw fault(`has Content-Length ${announced}`);
  if (length === part.whole) return { status: range === undefined ? 200 : status, length };
  if (!answers(part, range)) throw fault(`does not answer Range "${range ?? ''}"`);
  // A body that is still growing names an end that it may never reach (RFC 8673).
  return part.whole === undefined ? { status: 206 } : { status: 206, length };
}

type Part = Span & { whole: number | undefined };

function partNamed(contentRange = ''): Part | undefined {
  const [, first, last, total] = CONTENT_RANGE.exec(contentRange) ?? [];
  const [start, end, whole] = [Number(first), Number(last) + 1, total === '*' ? undefined : Number(total)];
  return start < end && end <= (whole ?? Infinity) ? { start, end, whole } : undefined;
}

/** Whether the part holds the first byte of some range that was asked for. */
function answers({ start, end, whole = end }: Part, range: string | undefined): boolean {
  if (range === undefined) return false;
  const firsts = parseRange(range)?.map((each) =>
    'start' in each ? each.start : Math.max(0, whole - each.suffix),
  );
  return firsts?.some((first) => start <= first && first < end) ?? true;
}

import { addVary, dropFields, fieldIn, flatten, namesIn } from '../../http/fields.ts';
import type { BodyEdit, ResponseFilter } from '../../http/response-filter.ts';
import { OF_STORED_BYTES } from '../../media/edit-playlist.ts';
import { isPlaylist, isWebVtt } from '../../media/file-types.ts';
import type { RequestContext } from '../../request/context.ts';
import { type Coding, chooseCoding } from './codings.ts';
import type { Compressor } from './compressor.ts';

/** Less fits into one packet anyway. */
const MIN_BYTES = 1024;
const MAX_BYTES = 8 * 2 ** 20;

const isWorthIt = (length: number): boolean => length >= MIN_BYTES && length <= MAX_BYTES;

export class CompressionFilter implements ResponseFilter {
  readonly #compressor: Compressor;
  readonly #context: RequestContext;

  constructor(compressor: Compressor, context: RequestContext) {
    this.#compressor = compressor;
    this.#context = context;
  }

  edit(status: number, fields: string[], isHeld = false): BodyEdit | undefined {
    const { request, reply, method } = this.#context;
    const stored = reply.delivered?.head;
    // A 304 must agree with the 200 that it stands for, but lacks the fields that decide.
    const described = status === 304 && stored ? flatten(stored.headers) : fields;
    if (![200, 206, 304].includes(status) || !isCompressible(request.path, described)) return undefined;
    addVary(fields, 'Accept-Encoding');

    const accepted = request.headers['accept-encoding'];
    const coding = accepted && status !== 206 && !this.#mayHoldSecret() && chooseCoding(String(accepted));
    if (!coding) return undefined;
    if (isHeld) return (body) => (isWorthIt(body.length) ? this.#compress(body, coding, fields) : body);
    if (!isWorthIt(stored?.length ?? Number(fieldIn(fields, 'content-length')))) return undefined;
    dropFields(fields, OF_STORED_BYTES);
    if (status === 304) weakenEtag(fields);
    else if (method === 'HEAD') markAs(coding, fields);
    else return (body) => this.#compress(body, coding, fields);
    return undefined;
  }

  /**
   * The compressed length of a personal text tells its secrets to whoever can have a guess echoed in it (BREACH).
   * A signed URL's token is safe, since nobody can make the request without knowing it.
   */
  #mayHoldSecret(): boolean {
    const { request, reply } = this.#context;
    const isForAll = reply.delivered?.head.varies.length === 0;
    return !isForAll && (request.headers.cookie ?? request.headers.authorization) !== undefined;
  }

  #compress(body: Buffer, coding: Coding, fields: string[]): ReturnType<BodyEdit> {
    const compressed = this.#compressor.compress(body, coding);
    if (compressed) markAs(coding, fields);
    return compressed ?? body;
  }
}

function isCompressible(path: string, fields: string[]): boolean {
  const type = fieldIn(fields, 'content-type');
  if (!isPlaylist(path, type) && !isWebVtt(path, type)) return false;
  const isFixed = namesIn(fieldIn(fields, 'cache-control')).includes('no-transform');
  return !isFixed && fieldIn(fields, 'content-encoding') === undefined;
}

function markAs(coding: Coding, fields: string[]): void {
  weakenEtag(fields);
  fields.push('content-encoding', coding);
}

/** A weak tag still gets a 304, but never joins a range of the plain bytes to compressed ones. */
function weakenEtag(fields: string[]): void {
  const etag = fieldIn(fields, 'etag');
  if (!etag || etag.startsWith('W/')) return;
  dropFields(fields, /^etag$/);
  fields.push('etag', `W/${etag}`);
}

import { addVary, dropFields, fieldIn, flatten, namesIn } from '../../http/fields.ts';
import { OF_STORED_BYTES } from '../../media/edit-playlist.ts';
import { isPlaylist, isWebVtt } from '../../media/file-types.ts';
import type { BodyEdit, ResponseFilter } from '../../media/response-filter.ts';
import type { Pieces } from '../../media/template.ts';
import type { RequestContext } from '../../request/context.ts';
import { type Coding, chooseCoding } from './codings.ts';
import { brotliAtOnce, COMPRESSED, compressStep, GzipPieces, MIN_BYTES } from './encoders.ts';

const MAX_BYTES = 8 * 2 ** 20;
/** A text that differs between viewers is compressed for each, and only gzip can do that piece by piece. */
const MAX_OWN_BROTLI_BYTES = { stored: 64 * 1024, filled: 2 ** 20 };

type Counts = Record<'compressed' | 'reused' | 'busy', number>;

export class CompressionFilter implements ResponseFilter {
  readonly #counts: Counts;
  readonly #context: RequestContext;

  constructor(counts: Counts, context: RequestContext) {
    this.#counts = counts;
    this.#context = context;
  }

  isAlike(fields: string[]): boolean {
    return !isCompressible(this.#context.request.path, fields);
  }

  edit(status: number, fields: string[], isHeld = false): BodyEdit | undefined {
    const { request, reply, method } = this.#context;
    const stored = reply.delivered?.head;
    // A 304 must agree with the 200 that it stands for, but lacks the fields that decide.
    const described = status === 304 && stored ? flatten(stored.headers) : fields;
    if (![200, 206, 304].includes(status) || !isCompressible(request.path, described)) return undefined;
    addVary(fields, 'Accept-Encoding');

    const length = stored?.length ?? Number(fieldIn(fields, 'content-length'));
    const coding = status !== 206 && this.#codingFor(length);
    if (!coding || length > MAX_BYTES) return undefined;
    if (isHeld) return this.#compress(coding, fields);
    if (!(length >= MIN_BYTES)) return undefined;
    const hasBody = status !== 304 && method !== 'HEAD';
    if (hasBody && !reply.canHold(length)) {
      this.#counts.busy++;
      return undefined;
    }
    dropFields(fields, OF_STORED_BYTES);
    if (hasBody) return this.#compress(coding, fields);
    if (status === 304) weakenEtag(fields);
    else markAs(coding, fields);
    return undefined;
  }

  /** It goes by nothing that only the body would tell, so that a HEAD gets the same. `length` may be NaN. */
  #codingFor(length: number): Coding | undefined {
    const { headers, service } = this.#context.request;
    const accepted = headers['accept-encoding'];
    if (!accepted || this.#mayHoldSecret()) return undefined;
    const mayDiffer = service.signing !== undefined || service.steering !== undefined;
    return chooseCoding(String(accepted), !mayDiffer || length <= MAX_OWN_BROTLI_BYTES.stored);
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

  #compress(coding: Coding, fields: string[]): BodyEdit {
    return {
      steps: [compressStep(coding)],
      finish: (body, { notes, isReused }) => {
        const isShared = notes.includes(COMPRESSED);
        const compressed = isShared ? body : compressOwn(body, coding);
        if (!compressed) return body;
        this.#counts[isShared && isReused ? 'reused' : 'compressed']++;
        markAs(coding, fields);
        return compressed;
      },
    };
  }
}

function compressOwn(body: Pieces, coding: Coding): Pieces | undefined {
  const { length = Infinity } = body;
  if (length < MIN_BYTES) return undefined;
  if (coding === 'gzip') return new GzipPieces(body);
  return length <= MAX_OWN_BROTLI_BYTES.filled ? brotliAtOnce(body) : undefined;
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

// A preflight gets the origin's answer if the origin decides on pages itself, and otherwise the default.
import { setTimeout as delay } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { type CacheRequest, fullKeyOf } from '../http/cache-request.ts';
import { ALLOW_ORIGIN, CORS_FIELD, DEFAULT_METHODS, isDecided, preflightFields } from '../http/cors.ts';
import { isTrouble } from '../http/errors.ts';
import { flatten } from '../http/fields.ts';
import { isSegment } from '../media/file-types.ts';
import { fieldsToPass } from '../upstream/request-fields.ts';
import type { Upstream } from '../upstream/upstream.ts';
import type { RequestContext } from './context.ts';
import { sendText } from './synthetic.ts';

const MAX_ANSWERS = 10_000;
const MAX_QUESTION_CHARACTERS = 4 * 2 ** 20;
const ANSWER_MS = 10_000;
/** A stored object must stay within a page's reach while its origin is away. */
const PATIENCE_MS = 2000;

interface Answer {
  status: number;
  fields: readonly string[];
}

export class Preflights {
  readonly #upstream: Upstream;
  readonly #answers = new LRUCache<string, Promise<Answer>>({
    max: MAX_ANSWERS,
    maxSize: MAX_QUESTION_CHARACTERS,
    sizeCalculation: (_, question) => question.length,
    ttl: ANSWER_MS,
  });

  constructor(upstream: Upstream) {
    this.#upstream = upstream;
  }

  async answer({ request, reply }: RequestContext): Promise<void> {
    if (request.headers.origin === undefined) return sendText(reply, 204, preflightFields(request.headers));
    const question = questionOf(request);
    const answer = this.#answers.get(question) ?? this.#askOrigin(request).catch(() => standIn(request));
    if (!this.#answers.has(question)) this.#answers.set(question, answer);
    const { status, fields } = await Promise.race([
      answer,
      delay(PATIENCE_MS, standIn(request), { ref: false }),
    ]);
    sendText(reply, status, [...fields]);
  }

  /** The body is left out, since a preflight has no token and some origins answer any method like a GET. */
  async #askOrigin(request: CacheRequest): Promise<Answer> {
    const { 'content-length': length, ...asked } = fieldsToPass(request.headers);
    const response = await this.#upstream.origins.ask(request, { method: 'OPTIONS', headers: asked });
    response.close();
    const { status, headers } = response;
    const isUnusual = !DEFAULT_METHODS.includes(asked['access-control-request-method'] ?? '');
    if (isDecided(headers) || (isUnusual && headers[ALLOW_ORIGIN] === '*'))
      return { status, fields: flatten(headers, (name) => CORS_FIELD.test(name) || name === 'vary') };
    // Many servers answer 501 to a method that they don't know.
    if (isTrouble(status) && status !== 501) return standIn(request);
    return { status: 204, fields: preflightFields(request.headers) };
  }
}

/** The default, which a browser must soon ask about again. */
function standIn({ headers }: CacheRequest): Answer {
  return { status: 204, fields: preflightFields(headers, DEFAULT_METHODS, ANSWER_MS / 1000) };
}

/** The segments of a folder share an answer, or a player that sends any field of its own would cost a fetch for each. */
function questionOf(request: CacheRequest): string {
  const { service, path, host, headers } = request;
  return JSON.stringify([
    isSegment(path) ? [service.id, path.slice(0, path.lastIndexOf('/'))] : fullKeyOf(request),
    host,
    headers.origin,
    headers['access-control-request-method'],
    headers['access-control-request-headers'],
  ]);
}

// Gets an original by a request of the edge's own, so that it is cached, routed, shared and renewed like any object.

import type { CacheRequest } from '../../http/cache-request.ts';
import type { CacheStatus } from '../../http/cache-status.ts';
import { HttpError, OriginError } from '../../http/errors.ts';
import { endToEnd, type Fields } from '../../http/fields.ts';
import { CMSD_DYNAMIC } from '../../media/cmsd.ts';
import type { ClientResponse } from '../../request/client.ts';
import type { RequestContext } from '../../request/context.ts';
import type { Hooks, Serve } from '../../request/hooks.ts';
import type { Head } from '../../store/head.ts';
import type { WholeBody } from '../../store/whole-body.ts';

const MAX_BYTES = 20 * 2 ** 20;
const MAX_MS = 30_000;
/** These are about the viewer's variant, and must not cut or lessen the original. */
const OF_THE_VARIANT = /^(?:if-.*|range|save-data)$/;
/** The viewer's reply gets its own. */
const OF_THE_REPLY = new Set(['age', 'accept-ranges', 'content-length', 'cache-status', CMSD_DYNAMIC]);

/** A whole response, of any status. */
export interface BufferedResponse {
  head: Head;
  bytes: Buffer;
  cacheStatus: CacheStatus;
  /** Whether other viewers may have it. */
  isShared: boolean;
  cookies?: string[];
}

export async function getOriginal(
  viewer: RequestContext,
  source: CacheRequest,
  serve: Serve,
  { onSent }: Hooks,
  body: WholeBody,
): Promise<BufferedResponse> {
  const headers = Object.fromEntries(
    Object.entries(source.headers).filter(([name]) => !OF_THE_VARIANT.test(name)),
  );
  const collector = new Collector(body);
  const context: RequestContext = {
    ...viewer,
    clientRequest: { ...viewer.clientRequest, method: 'GET', headers },
    reply: viewer.reply.forSubrequest(collector),
    method: 'GET',
    request: { ...source, headers },
    ranges: undefined,
  };
  try {
    await serve(context);
    await collector.lastWrite;
  } catch (error) {
    throw collector.failure ?? error;
  } finally {
    viewer.reply.fetchId = context.reply.fetchId;
  }
  if (collector.failure) throw collector.failure;

  const { delivered } = context.reply;
  if (delivered) onSent?.(context, delivered.spans);
  const { bytes } = body;
  const stored = delivered?.head;
  // A degraded answer is less than all of its object.
  const isShared = stored?.length === bytes.length;
  const head = { ...(isShared ? stored : privateHead(source, collector)), length: bytes.length };
  return { head, bytes, cacheStatus: context.reply.cacheStatus, isShared, cookies: collector.cookies };
}

function privateHead({ service, key }: CacheRequest, { status, fields }: Collector): Head {
  return {
    service: service.id,
    target: key,
    varies: [],
    variant: '',
    status,
    headers: endToEnd(fields, (name) => OF_THE_REPLY.has(name)),
    bornAt: Date.now(),
    freshness: { lifetime: 0, whileRevalidating: 0, ifError: 0, ifUnreachable: 0 },
    kind: 'other',
    purgeSeq: 0,
  };
}

class Collector implements ClientResponse {
  readonly writableFinished = false;
  readonly fields: Fields = {};
  readonly cookies: string[] = [];
  status = 0;
  failure: Error | undefined;
  /** Nothing else waits for the bytes that come with `end`. */
  lastWrite: Promise<void> | undefined;
  readonly #deadline = performance.now() + MAX_MS;
  readonly #body: WholeBody;

  constructor(body: WholeBody) {
    this.#body = body;
  }

  writeHead(status: number, fields: string[]): void {
    this.status = status;
    for (let at = 0; at < fields.length; at += 2) {
      const [name = '', value = ''] = fields.slice(at, at + 2);
      if (name === 'set-cookie') this.cookies.push(value);
      else this.fields[name] = value;
    }
  }

  /** Copies the bytes, which are only lent. */
  write(bytes: Buffer, done: (error?: Error) => void): void {
    this.lastWrite = this.#append(bytes)
      .catch((error) => {
        this.failure = error;
      })
      .then(() => done(this.failure));
  }

  end(bytes: Buffer | undefined, done = () => {}): void {
    if (bytes) this.write(bytes, done);
    else done();
  }

  destroy(): void {
    this.failure ??= new OriginError('origin-failed');
  }

  flushHeaders(): void {}

  on(): void {}

  async #append(bytes: Buffer): Promise<void> {
    const announced = Number(this.fields['content-length'] ?? 0);
    if (Math.max(this.#body.length + bytes.length, announced) > MAX_BYTES)
      throw new HttpError('image-unusable', `the image is longer than ${MAX_BYTES} bytes`);
    if (performance.now() > this.#deadline) throw new OriginError('origin-timeout');
    await this.#body.expect(announced);
    this.#body.append(bytes, MAX_BYTES);
  }
}

// A request for another worker's object is a hit from that worker's files, or else that worker's to answer.

import type { IncomingMessage } from 'node:http';
import type { Step } from '../concurrency/step.ts';
import type { Cache } from '../request/cache.ts';
import type { RequestContext } from '../request/context.ts';
import { deliverFound } from '../request/deliver.ts';
import { type Lookup, lookUp, readFromDisk } from '../request/look-up.ts';
import type { Reply } from '../request/reply.ts';
import { RESERVED_BYTES } from '../store/reservations.ts';
import type { Borrowed } from './borrowed.ts';
import { ENVELOPE_FIELD, type Envelope, LEASE, LEASE_FIELD, type Lease, unpack } from './lease.ts';
import type { Owners } from './owners.ts';

const OF_THE_CONNECTION = new Set(['connection', 'keep-alive', 'transfer-encoding']);

export class Forwarder {
  readonly #cache: Cache;
  readonly #borrowed: Borrowed;
  readonly #owners: Owners;

  constructor(cache: Cache, borrowed: Borrowed, owners: Owners) {
    this.#cache = cache;
    this.#borrowed = borrowed;
    this.#owners = owners;
  }

  serve(context: RequestContext, owner: number, ifAway: () => Step): Step {
    const found = this.#lookUp(context);
    return found?.readyIn ? this.#hit(context, found) : this.#readOrAsk(context, owner, ifAway);
  }

  /** Only a fresh and whole copy will do. */
  #lookUp(context: RequestContext): Lookup | undefined {
    const found = lookUp(this.#cache.store, context);
    const isHit = found?.state === 'fresh' && found.missing === undefined && this.#borrowed.has(found.object);
    return isHit ? found : undefined;
  }

  #hit(context: RequestContext, found: Lookup): Step {
    context.reply.cacheStatus = { result: 'hit', detail: this.#borrowed.use(found.object, found.answer) };
    return deliverFound(this.#cache, context, found);
  }

  async #readOrAsk(context: RequestContext, owner: number, ifAway: () => Step): Promise<void> {
    const { clientRequest, reply, request } = context;
    const { method, url, headers, client, isEncrypted } = clientRequest;
    for (let takesLease = true; ; takesLease = false) {
      if (this.#lookUp(context)) await readFromDisk(this.#cache.store, context);
      const found = this.#lookUp(context);
      reply.isForwarded = !found;
      if (found) return this.#hit(context, found);

      const { epoch } = this.#borrowed;
      const envelope: Envelope = { id: reply.requestId, url, headers, client, isEncrypted, takesLease };
      const answer = await this.#owners.ask(owner, method, ENVELOPE_FIELD, envelope);
      reply.isForwarded = answer !== undefined;
      if (!answer) return ifAway();
      if (answer.statusMessage !== LEASE) return passOn(this.#cache, reply, answer);
      answer.resume();
      if (epoch === this.#borrowed.epoch)
        this.#borrowed.take(owner, request, unpack<Lease>(answer.headers[LEASE_FIELD]));
    }
  }
}

async function passOn({ store }: Cache, reply: Reply, answer: IncomingMessage): Promise<void> {
  const release = store.slices.memory.reservations.take(RESERVED_BYTES.forward);
  try {
    const { statusCode = 502, rawHeaders, headers } = answer;
    const fields: string[] = [];
    for (let at = 0; at < rawHeaders.length; at += 2) {
      const name = (rawHeaders[at] as string).toLowerCase();
      if (!OF_THE_CONNECTION.has(name)) fields.push(name, rawHeaders[at + 1] as string);
    }
    reply.passHead(statusCode, fields);
    if (headers['content-length'] === undefined) reply.flush();
    for await (const bytes of answer) await reply.write({ bytes });
    reply.end();
  } finally {
    answer.destroy();
    release();
  }
}

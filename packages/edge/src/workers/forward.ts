// A request for another worker's object is a hit from that worker's files, or else that worker's to answer.

import type { IncomingMessage } from 'node:http';
import type { Cache } from '../request/cache.ts';
import type { RequestContext } from '../request/context.ts';
import { deliverFound } from '../request/deliver.ts';
import { type Lookup, lookUp, readFromDisk } from '../request/look-up.ts';
import type { Reply } from '../request/reply.ts';
import type { Borrowed } from './borrowed.ts';
import { ENVELOPE_FIELD, type Envelope, LEASE, LEASE_FIELD, type Lease, unpack } from './lease.ts';
import type { Owners } from './owners.ts';

const OF_THE_CONNECTION = new Set(['connection', 'keep-alive', 'transfer-encoding']);

/** Resolves with false if the owner is away. */
export async function serveFromOwner(
  cache: Cache,
  context: RequestContext,
  owner: number,
  borrowed: Borrowed,
  owners: Owners,
): Promise<boolean> {
  const { clientRequest, reply, request } = context;
  const { method, url, headers, client } = clientRequest;
  const isHit = (found: Lookup | undefined): found is Lookup =>
    found?.state === 'fresh' && found.missing === undefined && borrowed.has(found.object);

  for (let takesLease = true; ; takesLease = false) {
    let found = lookUp(cache.store, context);
    if (isHit(found) && !found.slice?.block) {
      await readFromDisk(cache.store, context);
      found = lookUp(cache.store, context);
    }
    reply.isForwarded = !isHit(found);
    if (isHit(found)) {
      reply.cacheStatus = { result: 'hit', detail: borrowed.use(found.object, found.answer) };
      await deliverFound(cache, context, found);
      return true;
    }

    const { epoch } = borrowed;
    const envelope: Envelope = { url, headers, client, takesLease };
    const answer = await owners.ask(owner, method, ENVELOPE_FIELD, envelope);
    reply.isForwarded = answer !== undefined;
    if (!answer) return false;
    if (answer.statusMessage !== LEASE) return passOn(reply, answer).then(() => true);
    answer.resume();
    if (epoch === borrowed.epoch) borrowed.take(owner, request, unpack<Lease>(answer.headers[LEASE_FIELD]));
  }
}

async function passOn(reply: Reply, answer: IncomingMessage): Promise<void> {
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
  }
}

// The owner's side: it lends the files of a hit, and answers any other request as if it had taken it itself.
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { ClientRequest } from '../request/client.ts';
import type { RequestHandler } from '../request/life.ts';
import { lookUp } from '../request/look-up.ts';
import { isDerived } from '../store/head.ts';
import type { Store } from '../store/store.ts';

import { indexesOf } from './borrowed.ts';
import type { Use } from './calls.ts';
import {
  ENVELOPE_FIELD,
  type Envelope,
  LEASE,
  LEASE_FIELD,
  type Lease,
  MAX_HEADER_BYTES,
  NOT_READY,
  pack,
  unpack,
} from './lease.ts';
import { answerRead, READ_FIELD, type ReadSource } from './reads.ts';

const MAX_LEASED_SLICES = 1024;

export interface Lender extends ReadSource {
  handler: RequestHandler;
}

export async function startLending(lender: Lender, path: string): Promise<Server> {
  // The worker that holds the viewer's connection keeps the time limits.
  const options = { maxHeaderSize: MAX_HEADER_BYTES, keepAliveTimeout: 0, requireHostHeader: false };
  const server = createServer(options, (message, response) => {
    answer(lender, message, response).catch(() => response.destroy());
  });
  await rm(path, { force: true });
  await once(server.listen({ path, exclusive: true, backlog: 4096 }), 'listening');
  return server;
}

/** Counts another worker's hits, so that eviction sees them. Returns whether the object is still here. */
export function noteUse(store: Store, { hash, serial, indexes }: Use): boolean {
  const object = store.bySerial(hash, serial);
  const slices = indexes.map((index) => object?.slice(index));
  for (const slice of slices) if (slice) store.slices.touch(slice);
  return object !== undefined && slices.every((slice) => slice?.state === 'saved');
}

async function answer(lender: Lender, message: IncomingMessage, response: ServerResponse): Promise<void> {
  if (!lender.cluster.config || !lender.readiness.hasStarted)
    return void response.writeHead(503, NOT_READY).end();
  if (message.headers[READ_FIELD]) return answerRead(lender, message, response);
  const { takesLease, ...sent } = unpack<Envelope>(message.headers[ENVELOPE_FIELD]);
  const clientRequest = { ...sent, method: message.method ?? 'GET', body: undefined, isForwarded: true };
  // Whatever is wrong with the request, its usual way will say so.
  const lease = takesLease && (await leaseFor(lender, clientRequest, response).catch(() => undefined));
  if (lease) response.writeHead(204, LEASE, [LEASE_FIELD, pack(lease)]).end();
  else if (!response.destroyed) await lender.handler.handle(clientRequest, response);
}

async function leaseFor(
  { handler, cache }: Lender,
  clientRequest: ClientRequest,
  response: ServerResponse,
): Promise<Lease | undefined> {
  const { store } = cache;
  const context = handler.peek(clientRequest, response);
  await store.loadHeads(context.request);
  const found = lookUp(store, context);
  if (found?.state !== 'fresh' || found.missing !== undefined || !found.slice) return undefined;
  const { object, answer } = found;
  // Only the feature that derives an object knows whether it is still current.
  if (object.head.length === undefined || isDerived(object.head)) return undefined;
  const slices = indexesOf(answer).flatMap((index) => object.slice(index) ?? []);
  if (slices.length > MAX_LEASED_SLICES || slices.some(({ state }) => state !== 'saved')) return undefined;
  cache.hooksOf(context.request.service).onSent?.(context, answer.spans);
  return {
    head: object.head,
    serial: object.serial,
    content: object.content,
    area: store.slices.touch(found.slice) ?? 'recency',
    slices: slices.map(({ index, length, throughput, stamp }) => ({ index, length, throughput, stamp })),
  };
}

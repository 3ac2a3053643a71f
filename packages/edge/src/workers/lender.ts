// The owner's side: it lends the files of a hit, and answers any other request as if it had taken it itself.
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Parts } from '../parts.ts';
import { admit } from '../request/admit.ts';
import type { ClientRequest } from '../request/client.ts';
import { handleRequest } from '../request/life.ts';
import { lookUp } from '../request/look-up.ts';
import { Reply } from '../request/reply.ts';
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
import { answerRead, READ_FIELD } from './reads.ts';

const MAX_LEASED_SLICES = 1024;

export async function startLending(parts: Parts, path: string): Promise<Server> {
  // The worker that holds the viewer's connection keeps the time limits.
  const options = { maxHeaderSize: MAX_HEADER_BYTES, keepAliveTimeout: 0, requireHostHeader: false };
  const server = createServer(options, (message, response) => {
    answer(parts, message, response).catch(() => response.destroy());
  });
  await rm(path, { force: true });
  await once(server.listen({ path, exclusive: true, backlog: 4096 }), 'listening');
  return server;
}

/** Counts another worker's hits, so that eviction sees them. Returns whether the object is still here. */
export function noteUse({ store }: Parts, { hash, serial, indexes }: Use): boolean {
  const object = store.bySerial(hash, serial);
  const slices = indexes.map((index) => object?.slice(index));
  for (const slice of slices) if (slice) store.slices.touch(slice);
  return object !== undefined && slices.every((slice) => slice?.state === 'saved');
}

async function answer(parts: Parts, message: IncomingMessage, response: ServerResponse): Promise<void> {
  if (!parts.view.config || !parts.membership.hasStarted)
    return void response.writeHead(503, NOT_READY).end();
  if (message.headers[READ_FIELD]) return answerRead(parts, message, response);
  const { takesLease, ...sent } = unpack<Envelope>(message.headers[ENVELOPE_FIELD]);
  const clientRequest = { ...sent, method: message.method ?? 'GET', body: undefined };
  // Whatever is wrong with the request, its usual way will say so.
  const lease = takesLease && (await leaseFor(parts, clientRequest, response).catch(() => undefined));
  if (lease) response.writeHead(204, LEASE, [LEASE_FIELD, pack(lease)]).end();
  else if (!response.destroyed) await handleRequest(parts, clientRequest, response);
}

async function leaseFor(
  parts: Parts,
  clientRequest: ClientRequest,
  response: ServerResponse,
): Promise<Lease | undefined> {
  const { store, self } = parts;
  const context = admit(parts, clientRequest, new Reply(response, self.cacheName, store.slices.memory));
  await store.loadHeads(context.request);
  const found = lookUp(parts, context);
  if (found?.state !== 'fresh' || found.missing !== undefined || !found.slice) return undefined;
  const { object, answer } = found;
  if (object.head.length === undefined) return undefined;
  const slices = indexesOf(answer).flatMap((index) => object.slice(index) ?? []);
  if (slices.length > MAX_LEASED_SLICES || slices.some(({ state }) => state !== 'saved')) return undefined;
  parts.prefetcher?.noteSent(context, answer.spans);
  return {
    head: object.head,
    serial: object.serial,
    content: object.content,
    area: store.slices.touch(found.slice) ?? 'recency',
    slices: slices.map(({ index, length, throughput, stamp }) => ({ index, length, throughput, stamp })),
  };
}

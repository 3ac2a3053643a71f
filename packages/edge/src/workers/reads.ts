// Both ends of a `Cache.read` of another worker's object. The bytes come as the body, and the outcome as a trailer.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { errorOf, type Failure, failureOf } from '../concurrency/failure.ts';
import type { OnBytes, ReadResult } from '../fill/read-through.ts';
import { type CacheRequest, cacheRequestFor, type RequestDetails } from '../http/cache-request.ts';
import { HttpError } from '../http/errors.ts';
import type { Span } from '../http/ranges.ts';
import type { Cache } from '../request/cache.ts';
import type { ClusterState, Readiness } from '../request/node.ts';
import { pack, unpack } from './lease.ts';
import type { Owners } from './owners.ts';

/** Holds a `Read`. */
export const READ_FIELD = 'colorcdn-read';
const OUTCOME_FIELD = 'colorcdn-outcome';

interface Read extends RequestDetails {
  target: string;
  service: string;
  start: number;
  /** JSON makes null of Infinity. */
  end: number | null;
  wantsBytes: boolean;
}

export interface ReadSource {
  cache: Cache;
  cluster: ClusterState;
  readiness: Readiness;
}

type Outcome = { reading: ReadResult } | { failure: Failure };

/** Resolves with nothing if the owner is away. */
export async function readAtOwner(
  owners: Owners,
  owner: number,
  { id, service, target, headers, host, hint, route, client }: CacheRequest,
  span: Span,
  onBytes: OnBytes | undefined,
): Promise<ReadResult | undefined> {
  const read: Read = {
    id,
    service: service.id,
    target,
    headers,
    host,
    hint,
    route,
    client,
    ...span,
    wantsBytes: !!onBytes,
  };
  const answer = await owners.ask(owner, 'GET', READ_FIELD, read);
  if (!answer) return undefined;
  for await (const bytes of answer) onBytes?.(bytes);
  const outcome = unpack<Outcome>(answer.trailers[OUTCOME_FIELD]);
  if ('failure' in outcome) throw errorOf(outcome.failure);
  return outcome.reading;
}

export async function answerRead(source: ReadSource, message: IncomingMessage, response: ServerResponse) {
  response.writeHead(200, ['transfer-encoding', 'chunked']);
  const outcome = await carryOut(source, unpack<Read>(message.headers[READ_FIELD]), response).then(
    (reading): Outcome => ({ reading }),
    (error): Outcome => ({ failure: failureOf(error) }),
  );
  response.addTrailers({ [OUTCOME_FIELD]: pack(outcome) });
  response.end();
}

async function carryOut(
  { cache, cluster, readiness }: ReadSource,
  read: Read,
  response: ServerResponse,
): Promise<ReadResult> {
  if (readiness.mayHaveMissedPurges) await readiness.catchUp();
  const service = cluster.services?.byId.get(read.service);
  if (!service) throw new HttpError('not-ready', `the edge does not serve "${read.service}" yet`);
  const request = cacheRequestFor(service, read.target, read);
  const send: OnBytes = (bytes) => response.write(Buffer.from(bytes));
  const span = { start: read.start, end: read.end ?? Infinity };
  return cache.read(request, span, read.wantsBytes ? send : undefined);
}

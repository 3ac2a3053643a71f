// Both ends of a `readThrough` of another worker's object. The bytes come as the body, and the outcome as a trailer.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { errorOf, type Failure, failureOf } from '../concurrency/failure.ts';
import { type OnBytes, type ReadResult, readThrough } from '../fill/read-through.ts';
import { type CacheRequest, cacheRequestFor } from '../http/cache-request.ts';
import { HttpError } from '../http/errors.ts';
import type { Span } from '../http/ranges.ts';
import type { Parts } from '../parts.ts';
import { pack, unpack } from './lease.ts';
import type { Owners } from './owners.ts';

/** Holds a `Read`. */
export const READ_FIELD = 'colorcdn-read';
const OUTCOME_FIELD = 'colorcdn-outcome';

interface Read extends Pick<CacheRequest, 'target' | 'headers' | 'hint' | 'route'> {
  service: string;
  start: number;
  /** JSON makes null of Infinity. */
  end: number | null;
  wantsBytes: boolean;
}

type Outcome = { reading: ReadResult } | { failure: Failure };

/** Resolves with nothing if the owner is away. */
export async function readAtOwner(
  owners: Owners,
  owner: number,
  { service, target, headers, hint, route }: CacheRequest,
  span: Span,
  onBytes: OnBytes | undefined,
): Promise<ReadResult | undefined> {
  const read: Read = { service: service.id, target, headers, hint, route, ...span, wantsBytes: !!onBytes };
  const answer = await owners.ask(owner, 'GET', READ_FIELD, read);
  if (!answer) return undefined;
  for await (const bytes of answer) onBytes?.(bytes);
  const outcome = unpack<Outcome>(answer.trailers[OUTCOME_FIELD]);
  if ('failure' in outcome) throw errorOf(outcome.failure);
  return outcome.reading;
}

export async function answerRead(parts: Parts, message: IncomingMessage, response: ServerResponse) {
  response.writeHead(200, ['transfer-encoding', 'chunked']);
  const outcome = await carryOut(parts, unpack<Read>(message.headers[READ_FIELD]), response).then(
    (reading): Outcome => ({ reading }),
    (error): Outcome => ({ failure: failureOf(error) }),
  );
  response.addTrailers({ [OUTCOME_FIELD]: pack(outcome) });
  response.end();
}

async function carryOut(parts: Parts, read: Read, response: ServerResponse): Promise<ReadResult> {
  if (parts.membership.mayHaveMissedPurges) await parts.membership.catchUp();
  const service = parts.view.services?.byId.get(read.service);
  if (!service) throw new HttpError(503, `the edge does not serve "${read.service}" yet`);
  const request = cacheRequestFor(service, read.target, read.headers, read.hint, read.route);
  const send: OnBytes = (bytes) => response.write(Buffer.from(bytes));
  const span = { start: read.start, end: read.end ?? Infinity };
  return readThrough(parts, request, span, read.wantsBytes ? send : undefined);
}

// A request's line in the access log. It is put together here, at a fraction of what the logger takes for an object.

import { messageOf, type Refusal, withoutPackages, withoutTokens } from '@colorcdn/core';
import { infoWriter, type Logger, MAX_REQUEST_ID_LENGTH, REQUEST_ID_FIELD } from '@colorcdn/runtime';
import { cmcdForLog } from '../media/cmcd.ts';
import type { Exchange } from './context.ts';
import { ClientClosed } from './reply.ts';

const NEEDS_ESCAPE = /[^ !#-[\]-~]/;

const escaped = (text: string): string =>
  NEEDS_ESCAPE.test(text) ? JSON.stringify(text).slice(1, -1) : text;

/** A field that may be absent. */
const optional = (name: string, value: unknown): string =>
  value === undefined ? '' : `,"${name}":${JSON.stringify(value)}`;

export class AccessLog {
  readonly #logger: Logger;
  readonly #write: (members: string) => void;

  constructor(logger: Logger, site: string) {
    this.#logger = logger.child({ site });
    this.#write = infoWriter(this.#logger);
  }

  /** `content` is what the request was counted for. */
  write(exchange: Exchange, content: string | undefined): void {
    const { clientRequest, reply, context } = exchange;
    const { client, method, headers } = clientRequest;
    const { requestId, cacheStatus, status, bytes, errorCode } = reply;
    const request = context?.request;
    const detail = 'detail' in cacheStatus ? cacheStatus.detail : undefined;
    const ms = Math.round(performance.now() - reply.startedAt);
    // Addresses, ids and the names of results hold nothing that JSON would escape.
    this.#write(
      `,"requestId":"${requestId}"` +
        optional('clientRequestId', unusedId(headers[REQUEST_ID_FIELD], requestId)) +
        optional('fetchId', reply.fetchId) +
        (client === undefined ? '' : `,"client":"${client}"`) +
        optional('peer', request?.route?.passed.at(-1)) +
        (request ? `,"service":"${request.service.id}"` : '') +
        `,"method":"${method === 'GET' ? method : escaped(method)}","target":"${escaped(targetOf(exchange))}"` +
        optional('range', headers.range) +
        (content === undefined ? '' : `,"content":"${escaped(content)}"`) +
        `,"status":${status},"bytes":${bytes},"ms":${ms},"cache":"${cacheStatus.result}"` +
        (detail === undefined ? '' : `,"detail":"${detail}"`) +
        optional('cmcd', cmcdForLog(context?.cmcd, headers)) +
        (errorCode === undefined
          ? ''
          : `,"code":"${errorCode}"${optional('error', describeFailure(exchange))}`) +
        ',"msg":"request"',
    );
  }

  writeRefusal(
    client: string | undefined,
    { status, code, message }: Refusal,
    requestId: string | undefined,
  ): void {
    this.#logger.info({ requestId, client, status: requestId && status, code, error: message }, 'refused');
  }
}

/** What the client called a request that has got another id. */
const unusedId = (given: string | string[] | undefined, requestId: string): string | undefined =>
  given === undefined || given === requestId ? undefined : String(given).slice(0, MAX_REQUEST_ID_LENGTH);

/** The query of a refused request may hold anything, such as a token. */
function targetOf({ clientRequest, reply, context, failure }: Exchange): string {
  const isRefused = failure !== undefined && reply.cacheStatus.result === 'refused';
  if (context && !isRefused) return context.request.target;
  return withoutTokens(withoutPackages(clientRequest.url?.split('?')[0] ?? '')).slice(0, 256);
}

/** Nothing for an error that is only a status, such as the origin's 404. */
function describeFailure({ failure, reply }: Exchange): string | undefined {
  if (!failure && reply.isComplete) return undefined;
  if (!failure || failure instanceof ClientClosed) return 'the client left';
  const cause = failure instanceof Error && failure.cause ? `: ${messageOf(failure.cause)}` : '';
  return messageOf(failure) + cause;
}

// A request's line in the access log. It is put together here, at a fraction of what the logger takes for an object.

import { messageOf, withoutTokens } from '@colorcdn/core';
import { infoWriter, type Logger } from '@colorcdn/runtime';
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
  readonly #write: (members: string) => void;

  constructor(logger: Logger, site: string) {
    this.#write = infoWriter(logger.child({ site }));
  }

  /** `content` is what the request was counted for. */
  write(exchange: Exchange, content: string | undefined): void {
    const { clientRequest, reply, context, failure } = exchange;
    const { client, method, headers } = clientRequest;
    const { cacheStatus, status, bytes } = reply;
    const request = context?.request;
    const detail = 'detail' in cacheStatus ? cacheStatus.detail : undefined;
    const ms = Math.round(performance.now() - reply.startedAt);
    // Addresses, ids and the names of results hold nothing that JSON would escape.
    this.#write(
      (client === undefined ? '' : `,"client":"${client}"`) +
        optional('peer', request?.route?.passed.at(-1)) +
        (request ? `,"service":"${request.service.id}"` : '') +
        `,"method":"${method === 'GET' ? method : escaped(method)}","target":"${escaped(targetOf(exchange))}"` +
        optional('range', headers.range) +
        (content === undefined ? '' : `,"content":"${escaped(content)}"`) +
        `,"status":${status},"bytes":${bytes},"ms":${ms},"cache":"${cacheStatus.result}"` +
        (detail === undefined ? '' : `,"detail":"${detail}"`) +
        optional('cmcd', cmcdForLog(context?.cmcd, headers)) +
        optional('error', reply.isComplete && !failure ? undefined : describeFailure(failure)) +
        ',"msg":"request"',
    );
  }
}

/** The query of a refused request may hold anything, such as a token. */
function targetOf({ clientRequest, reply, context, failure }: Exchange): string {
  const isRefused = failure !== undefined && reply.cacheStatus.result === 'refused';
  if (context && !isRefused) return context.request.target;
  return withoutTokens(clientRequest.url?.split('?')[0] ?? '').slice(0, 256);
}

function describeFailure(failure: unknown): string {
  if (!failure || failure instanceof ClientClosed) return 'the client left';
  const cause = failure instanceof Error && failure.cause ? `: ${messageOf(failure.cause)}` : '';
  return messageOf(failure) + cause;
}

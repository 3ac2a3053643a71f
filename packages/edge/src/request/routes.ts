// The paths at which the rest of the cluster talks to the edge itself, whatever the Host. None is accounted.
import { buffer } from 'node:stream/consumers';
import { messageOf } from '@colorcdn/core';
import { DIGEST_FIELD, digestOf, type Sender, SIGNATURE_FIELD } from '@colorcdn/runtime';
import type { z } from 'zod';
import { HttpError } from '../http/errors.ts';
import type { Authenticator } from './authenticator.ts';
import type { ClientRequest } from './client.ts';
import type { Reply } from './reply.ts';
import { sendText } from './synthetic.ts';

export const ROUTES_PREFIX = '/_colorcdn/';

export type RouteHandler = (request: ClientRequest, reply: Reply) => Promise<void> | void;

/** A route that only peers, or only the controller, may call. */
export interface SignedRoute {
  from: Sender;
  /** The result is sent as JSON, and an error's message as text. */
  answer(request: ClientRequest): unknown;
}

const SENDERS = { peer: 'a peer', controller: 'the controller' };

export function guarded(authenticator: Authenticator, { from, answer }: SignedRoute): RouteHandler {
  return async (request, reply) => {
    try {
      if (!authenticator.isFrom(from, request))
        throw new HttpError('node-unauthenticated', `only ${SENDERS[from]} may call ${request.url}`);
      sendText(reply, 200, [], JSON.stringify(await answer(request)));
    } catch (error) {
      const { code, status } = error instanceof HttpError ? error : new HttpError('internal-error', '');
      reply.errorCode = code;
      sendText(reply, status, [], messageOf(error));
    }
  };
}

/** The body of a request to a SignedRoute. Throws an HttpError unless it is the one that was signed, and fits. */
export async function readJsonBody<Value>(
  { headers, body }: ClientRequest,
  schema: z.ZodType<Value>,
  maxBytes: number,
): Promise<Value> {
  if (!body) throw new HttpError('bad-request', 'the body is missing');
  if (!(Number(headers['content-length']) <= maxBytes))
    throw new HttpError('body-too-large', `the body must state a length of at most ${maxBytes} bytes`);
  const bytes = await buffer(body).catch(() => Buffer.alloc(0));
  if (headers[SIGNATURE_FIELD] !== undefined && headers[DIGEST_FIELD] !== digestOf(bytes))
    throw new HttpError('node-unauthenticated', 'the signature is not for this body');
  try {
    return schema.parse(JSON.parse(bytes.toString()));
  } catch {
    throw new HttpError('bad-request', 'the body is malformed');
  }
}

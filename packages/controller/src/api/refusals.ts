// A node whose token is refused can't report that, so the controller notes it.
import { heartbeatSchema } from '@colorcdn/core';
import express, { type ErrorRequestHandler } from 'express';
import { Problem } from '../problem.ts';
import type { Inbox } from '../status/inbox.ts';

/** A heartbeat has a few hundred bytes. */
const readBody = express.raw({ type: () => true, limit: 8 * 2 ** 10, inflate: false });
const claimsSchema = heartbeatSchema.pick({ id: true, url: true });

/** For the cluster API. The refusal doesn't wait for the body. */
export function noteRefusals(inbox: Inbox): ErrorRequestHandler {
  return (error, request, response, next) => {
    const { path, socket } = request;
    const address = socket.remoteAddress;
    // Every edge sends the first each second, and every resolver the second.
    const isRegular = path === '/heartbeat' || path === '/stamps';
    if (
      error instanceof Problem &&
      error.status === 401 &&
      isRegular &&
      address &&
      request.get('authorization')
    )
      readBody(request, response, () => inbox.noteRefusal(address, claimsIn(request.body)));
    next(error);
  };
}

function claimsIn(body: unknown) {
  try {
    return claimsSchema.parse(JSON.parse(String(body)));
  } catch {
    return undefined;
  }
}

// The life of a request. Each step answers it or hands it to the next, and a feature joins at one step.
//
//   admit     who asks for what?                      access/, steering/
//   watch     what will be asked for next?            prefetch/
//   screen    may a cache answer at all?
//   derive    is it made here, from another object?   images/
//   assign    which worker owns the object?           workers/
//   unfold    is it stored as layers?                 layers/
//   look up   a hit, or else a fill; both deliver     store/, fill/
//   account   when the reply has closed, however that came about

import { serveVariant } from '../features/images/serve-variant.ts';
import { serveLayered } from '../features/layers/serve-layered.ts';
import { VersionChanged } from '../fill/resumable-body.ts';
import { isPreflight, preflightFields } from '../http/cors.ts';
import type { Parts } from '../parts.ts';
import { account } from './account.ts';
import { admit } from './admit.ts';
import type { ClientRequest, ClientResponse } from './client.ts';
import type { RequestContext } from './context.ts';
import { canBegin, hit } from './hit.ts';
import { answerInvalidation } from './invalidate.ts';
import { lookUp, readFromDisk } from './look-up.ts';
import { miss, type Retry } from './miss.ts';
import { pass } from './pass.ts';
import { Reply } from './reply.ts';
import { ownHandlerAt } from './routes.ts';
import { fail, sendText } from './synthetic.ts';

/** A request waits for this many fills of others before it insists on its own. */
const MAX_SHARED_TRIES = 2;

export async function handleRequest(parts: Parts, clientRequest: ClientRequest, response: ClientResponse) {
  const reply = new Reply(response, parts.self.cacheName, parts.store.slices.memory);
  const own = ownHandlerAt(clientRequest.url);
  if (own) return own(parts, clientRequest, reply);

  let context: RequestContext | undefined;
  let failure: unknown;
  response.on('close', () => {
    reply.noteClosed();
    if (!reply.isForwarded) account(parts, { clientRequest, reply, context, failure });
  });
  try {
    if (parts.membership.mayHaveMissedPurges) await parts.membership.catchUp();
    context = admit(parts, clientRequest, reply);
    await watch(parts, context);
  } catch (error) {
    failure = error;
    fail(parts, reply, context, error);
  }
}

function watch(parts: Parts, context: RequestContext): Promise<void> | void {
  if (context.request.service.prefetch && parts.prefetcher) return parts.prefetcher.attend(context, screen);
  return screen(parts, context);
}

function screen(parts: Parts, context: RequestContext): Promise<void> | void {
  const { request, method, reply } = context;
  if (isPreflight(method, request.headers)) return sendText(reply, 204, preflightFields(request.headers));
  if (method !== 'GET' && method !== 'HEAD') return pass(parts, context, 'method', 'method');
  if (request.headers.authorization !== undefined) return pass(parts, context, 'bypass', 'authorization');
  if (request.route?.invalidate) return answerInvalidation(parts, context);
  return derive(parts, context);
}

function derive(parts: Parts, context: RequestContext): Promise<void> {
  const variant = context.request.service.images && serveVariant(parts, context, screen);
  return variant ?? assign(parts, context);
}

function assign(parts: Parts, context: RequestContext): Promise<void> {
  if (!parts.workers || parts.workers.owns(context.request.hash)) return assemble(parts, context);
  return parts.workers.serve(context).then((isServed) => (isServed ? undefined : assemble(parts, context)));
}

function assemble(parts: Parts, context: RequestContext): Promise<void> {
  const { layers } = context.request.service;
  return layers
    ? serveLayered(parts, context, layers.allocation, lookUpOrFill)
    : lookUpOrFill(parts, context);
}

async function lookUpOrFill(parts: Parts, context: RequestContext): Promise<void> {
  let retry: Retry | undefined;
  for (let tries = 1; ; tries++) {
    let found = lookUp(parts, context);
    if (!found?.readyIn) {
      await readFromDisk(parts, context);
      found = lookUp(parts, context);
    }
    if (found && canBegin(found)) return hit(parts, context, found);
    retry = await miss(parts, context, found, retry).catch((error) => startOver(context, error, tries));
    if (!retry) return;
    retry.alone ||= tries >= MAX_SHARED_TRIES;
  }
}

/** While nothing of the old version is sent, the viewer can have the new one. Throws any other error on. */
function startOver({ reply }: RequestContext, error: unknown, tries: number): Retry {
  if (!(error instanceof VersionChanged) || reply.status > 0 || tries > MAX_SHARED_TRIES) throw error;
  return { alone: false, varies: [] };
}

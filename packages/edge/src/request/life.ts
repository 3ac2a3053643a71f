// The life of a request. Each step answers it or hands it to the next. Features act through the hooks of hooks.ts.
//
//   admit     who asks for what?                                  onRequest
//   screen    may a cache answer at all? If not, pass it on           preflight
//   assign    under which key, and at which worker?               cacheKey
//   serve     a hit, or else a fill; both deliver                 serve, whileFilling, editFields, onResponse
//   account   when the reply has closed, however that came about  onSent

import { type AddressTest, FULL_FIELD, type Refusal } from '@colorcdn/core';
import { errorCode, type Logger } from '@colorcdn/runtime';
import { after, type Step } from '../concurrency/step.ts';
import { VersionChanged } from '../fill/resumable-body.ts';
import { isPreflight } from '../http/cors.ts';
import { HttpError } from '../http/errors.ts';
import { type AccountOptions, account, accountRefusal } from './account.ts';
import { type AdmitOptions, admit } from './admit.ts';
import type { Cache } from './cache.ts';
import { behindProxy, type ClientRequest, type ClientResponse } from './client.ts';
import type { Exchange, RequestContext } from './context.ts';
import { canBegin, hit } from './hit.ts';
import type { Audience, Hooks } from './hooks.ts';
import { type Lookup, lookUp, readFromDisk } from './look-up.ts';
import { miss, type Retry } from './miss.ts';
import type { Workers } from './node.ts';
import { noteField } from './object-fields.ts';
import { pass } from './pass.ts';
import { Preflights } from './preflights.ts';
import { ClientClosed, Reply } from './reply.ts';
import { ROUTES_PREFIX, type RouteHandler } from './routes.ts';
import { sendError, sendText } from './synthetic.ts';
import type { Templates } from './templates.ts';
import type { UsageMeter } from './usage-meter.ts';

/** A request waits for this many fills of others before it insists on its own. */
const MAX_SHARED_TRIES = 2;

export interface HandlerOptions extends AdmitOptions, AccountOptions {
  cache: Cache;
  templates: Templates;
  meter: UsageMeter;
  workers: Workers;
  load: { readonly isFull: boolean };
  /** By path, each under `ROUTES_PREFIX`. */
  routes: ReadonlyMap<string, RouteHandler>;
  isTrustedProxy: AddressTest | undefined;
  logger: Logger;
}

export class RequestHandler {
  readonly cacheName: string;
  readonly #options: HandlerOptions;
  readonly #preflights: Preflights;

  constructor(options: HandlerOptions) {
    this.cacheName = options.self.cacheName;
    this.#options = options;
    this.#preflights = new Preflights(options.cache.upstream);
  }

  /** It never fails. A plain hit is answered before it returns. */
  handle(received: ClientRequest, response: ClientResponse): Step {
    const { routes, readiness, isTrustedProxy } = this.#options;
    const clientRequest = isTrustedProxy ? behindProxy(received, isTrustedProxy) : received;
    const reply = this.#replyOn(response, clientRequest.id);
    const route = clientRequest.url.startsWith(ROUTES_PREFIX) && routes.get(clientRequest.url);
    if (route) return route(clientRequest, reply);

    const exchange: Exchange = { clientRequest, reply, context: undefined, failure: undefined };
    response.on('close', () => {
      reply.noteClosed();
      if (!reply.isForwarded) account(this.#options, exchange);
    });
    try {
      const caughtUp = readiness.mayHaveMissedPurges ? readiness.catchUp() : undefined;
      const answered = after(caughtUp, () => this.#admit(exchange));
      reply.isWaiting = reply.status === 0;
      return after(answered, () => reply.edited)?.catch((error) => this.#fail(exchange, error));
    } catch (error) {
      this.#fail(exchange, error);
    }
  }

  /** Answers a request that its transport won't hand on. */
  reject(client: string | undefined, response: ClientResponse, error: HttpError): void {
    const reply = this.#replyOn(response);
    this.noteRefusal(client, error, reply.requestId);
    sendError(reply, error);
  }

  /** Accounts for what a transport has turned away. Without an id, the client has had no answer. */
  noteRefusal(client: string | undefined, refusal: Refusal, requestId?: string): void {
    accountRefusal(this.#options, client, refusal, requestId);
  }

  /** What `handle` would look up, for a request that another worker has already let in. It sends nothing. */
  peek(clientRequest: ClientRequest, response: ClientResponse): RequestContext {
    const context = admit(this.#options, clientRequest, this.#replyOn(response));
    return withCacheKey(context, this.#options.cache.hooksOf(context.request.service));
  }

  #admit(exchange: Exchange): Step {
    const context = admit(this.#options, exchange.clientRequest, exchange.reply);
    exchange.context = context;
    this.#meter(context);
    const hooks = this.#options.cache.hooksOf(context.request.service);
    const received = context.request.route ? this.#receivePeer(context) : receiveViewer(context, hooks);
    return after(received, () => this.#screen(context, hooks));
  }

  /** Only the worker that holds a viewer's connection knows what has gone out on it. */
  #meter({ clientRequest, reply, method, request }: RequestContext): void {
    if (request.route || clientRequest.isForwarded) return;
    reply.meterAs(request.service.id, method, this.#options.meter);
  }

  #receivePeer({ reply }: RequestContext): undefined {
    if (this.#options.load.isFull) reply.onHead = (_status, fields) => fields.push(FULL_FIELD, '?1');
  }

  #screen(context: RequestContext, hooks: Hooks): Step {
    const { cache } = this.#options;
    const { request, method, reply } = context;
    cache.store.slices.memory.reservations.requireRoomFor('request');
    if (isPreflight(method, request.headers)) {
      const fields = hooks.preflight?.(context);
      return fields ? sendText(reply, 204, fields) : this.#preflights.answer(context);
    }
    if (method !== 'GET' && method !== 'HEAD') return pass(cache, context, 'method', 'method');
    if (request.route?.invalidate)
      return cache.invalidate(request).then(() => sendText(reply, 204, noteField({})));
    return this.#assign(withCacheKey(context, hooks), hooks);
  }

  #assign(context: RequestContext, hooks: Hooks): Step {
    const { workers } = this.#options;
    const serveHere = () => this.#serve(context, hooks);
    return workers.owns(context.request.hash) ? serveHere() : workers.serve(context, serveHere);
  }

  #serve(context: RequestContext, { serve }: Hooks): Step {
    return serve ? serve(context, async (inner) => this.#lookUp(inner)) : this.#lookUp(context);
  }

  #lookUp(context: RequestContext): Step {
    const { cache } = this.#options;
    if (context.request.settings.cache === false) return pass(cache, context, 'bypass', 'rule');
    const found = lookUp(cache.store, context);
    return found?.readyIn && canBegin(found) ? hit(cache, context, found) : this.#readOrFill(context, found);
  }

  async #readOrFill(context: RequestContext, first: Lookup | undefined): Promise<void> {
    const { cache } = this.#options;
    let retry: Retry | undefined;
    for (let tries = 1, found = first; ; tries++, found = lookUp(cache.store, context)) {
      if (!found?.readyIn) {
        await readFromDisk(cache.store, context);
        found = lookUp(cache.store, context);
      }
      if (found && canBegin(found)) return hit(cache, context, found);
      retry = await miss(cache, context, found, retry).catch((error) => startOver(context, error, tries));
      if (!retry) return;
      retry.alone ||= tries >= MAX_SHARED_TRIES;
    }
  }

  #fail(exchange: Exchange, error: unknown): void {
    const { reply, context } = exchange;
    exchange.failure = error;
    const isExpected = error instanceof HttpError || error instanceof ClientClosed || errorCode(error);
    if (!isExpected)
      this.#options.logger.error({ err: error, requestId: reply.requestId }, 'a request failed');
    if (reply.status === 0) sendError(reply, error, context?.request.route !== undefined);
    else reply.abort(error);
  }

  #replyOn(response: ClientResponse, requestId?: string): Reply {
    const { cache, templates } = this.#options;
    return new Reply(response, this.cacheName, cache.store.slices.memory, templates, requestId);
  }
}

/** The hooks on the response are in place first, so that they also see a refusal by `onRequest`. */
function receiveViewer(context: RequestContext, { onRequest, editFields, onResponse }: Hooks): Step {
  if (editFields) context.reply.editFields = (fields) => editFields(audienceOf(context), fields);
  if (onResponse) context.reply.onHead = (status, fields) => onResponse(context, status, fields);
  return onRequest?.(context);
}

function audienceOf({ method, request: { service, settings, headers } }: RequestContext): Audience {
  return { service, settings, page: headers.origin, isPreflight: isPreflight(method, headers) };
}

function withCacheKey(context: RequestContext, { cacheKey }: Hooks): RequestContext {
  const request = cacheKey?.(context.request) ?? context.request;
  return request === context.request ? context : { ...context, request };
}

/** While nothing of the old version is sent, the viewer can have the new one. Throws any other error on. */
function startOver({ reply }: RequestContext, error: unknown, tries: number): Retry {
  if (!(error instanceof VersionChanged) || reply.status > 0 || tries > MAX_SHARED_TRIES) throw error;
  return { alone: false, varies: [] };
}

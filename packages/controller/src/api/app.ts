import { IncomingMessage, type RequestListener, type ServerOptions, ServerResponse } from 'node:http';
import { CLUSTER_API, parseInput, quote, WARNING_FIELD } from '@colorcdn/core';
import { hostFaultOf, type Logger, type Metrics, newRequestId, REQUEST_ID_FIELD } from '@colorcdn/runtime';
import express, {
  type ErrorRequestHandler,
  type Express,
  type Request,
  type RequestHandler,
  type Response,
} from 'express';
import { PublishedDocument } from '../documents/published.ts';
import { Problem } from '../problem.ts';
import type { Inbox } from '../status/inbox.ts';
import { limitedTokenOf, scopeOf } from './access.ts';
import type { Auditor } from './auditor.ts';
import { operatorPage } from './page.ts';
import { answerProblems, problemOf } from './problems.ts';
import { noteRefusals } from './refusals.ts';
import type { ApiRoute } from './route.ts';

export function createApp(
  routes: ApiRoute[],
  guard: (route: ApiRoute) => RequestHandler,
  auditor: Auditor,
  metrics: Metrics,
  logger: Logger,
  inbox: Inbox,
): Express {
  const app = express().disable('x-powered-by').disable('etag');
  app.use(giveRequestId, refuseBadHost);
  const measure = measurer(metrics);
  for (const route of routes) {
    const steps = [
      measure(route),
      openAudit(route, auditor),
      guard(route),
      ...readBody(route),
      answer(route),
    ];
    app[route.method](expressPath(route.path), ...steps, auditFailure);
  }
  for (const path of new Set(routes.map((route) => route.path))) {
    app.all(expressPath(path), refuseMethod(routes.filter((route) => route.path === path)));
  }
  app.use(CLUSTER_API, noteRefusals(inbox));
  app.use(operatorPage());
  app.use((request) => {
    throw new Problem(404, `there is no route ${quote(request.path)}; /openapi.json lists them`);
  });
  return app.use(answerProblems(metrics, logger));
}

/**
 * Has a server make its requests and responses with the app's prototypes. Express would otherwise swap them in for
 * each call, which costs V8 all that it has learned about those objects.
 */
export function messageClassesOf(app: Express): ServerOptions {
  class AppRequest extends IncomingMessage {}
  class AppResponse extends ServerResponse {}
  app.request = Object.setPrototypeOf(AppRequest.prototype, app.request);
  app.response = Object.setPrototypeOf(AppResponse.prototype, app.response);
  return { IncomingMessage: AppRequest, ServerResponse: AppResponse as typeof ServerResponse };
}

const expressPath = (path: string): string => path.replace(/\{(\w+)\}/g, ':$1');

const giveRequestId: RequestHandler = (_request, response, next) => {
  response.set(REQUEST_ID_FIELD, newRequestId());
  next();
};

/** Express runs no step for a URL that it can't parse, so a request with a bad host goes in without its URL. */
export function checkingHosts(app: Express): RequestListener {
  return (request, response) => {
    const fault = hostFaultOf(request);
    app(fault ? Object.assign(request, { url: '/', hostFault: fault }) : request, response);
  };
}

const refuseBadHost: RequestHandler = ({ hostFault }: Request & { hostFault?: string }, _response, next) =>
  next(hostFault && new Problem('bad-request', hostFault));

function measurer(metrics: Metrics): (route: ApiRoute) => RequestHandler {
  const observe = metrics.histogram(
    'colorcdn_controller_request_seconds',
    "Time to answer API calls. `route` is the route's `operationId`.",
    ['route', 'status'],
    [0.005, 0.025, 0.1, 0.5, 2.5],
  );
  return (route) => (_request, response, next) => {
    const startedAt = performance.now();
    response.once('finish', () => {
      observe(
        { route: route.id, status: String(response.statusCode) },
        (performance.now() - startedAt) / 1000,
      );
    });
    next();
  };
}

function closeAudit(response: Response, status: number, detail: string | undefined): Promise<void> {
  const close: ReturnType<Auditor> = response.locals.closeAudit;
  return close({ status, detail }, limitedTokenOf(response));
}

function openAudit(route: ApiRoute, auditor: Auditor): RequestHandler {
  return (request, response, next) => {
    response.locals.closeAudit = auditor(route, request);
    next();
  };
}

const auditFailure: ErrorRequestHandler = async (error, _request, response, next) => {
  const problem = problemOf(error);
  await closeAudit(response, problem?.status ?? 500, problem?.message);
  next(error);
};

/** Whatever the Content-Type, since `curl -d` calls JSON a form. */
function readBody({ body }: ApiRoute): RequestHandler[] {
  return body ? [express.raw({ type: () => true, limit: body.maxBytes })] : [];
}

function answer(route: ApiRoute): RequestHandler {
  const { status, schema, type } = route.reply;
  return async (request, response) => {
    const notes: string[] = [];
    const result = await route.handle({
      params: route.params && parseInput(route.params, { ...request.params }, 'path'),
      query: route.query && parseInput(route.query, { ...request.query }, 'query'),
      body: route.body?.parse(request.body ?? new Uint8Array()),
      scope: scopeOf(response),
      address: request.socket.remoteAddress ?? '',
      header: (name) => request.get(name),
      setHeader: (name, value) => response.set(name, value),
      note: (text) => notes.push(text),
      warn: (warnings) => response.append(WARNING_FIELD, warnings.map(asciiJson)),
    });
    await closeAudit(response, status, notes.join('; ') || undefined);
    response.status(status).set({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
    if (result instanceof PublishedDocument) await sendPublished(result, request, response);
    else if (!schema) response.end();
    else if (type) response.type(type).send(result);
    else if (route.csvLines && wantsCsv(request))
      response.type('csv').send(`${route.csvLines(result).join('\r\n')}\r\n`);
    else response.json(result);
  };
}

/** A header can hold no other characters. */
const asciiJson = (text: string): string =>
  JSON.stringify(text).replace(/[^ -~]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);

const wantsCsv = (request: Request): boolean =>
  (request.query.format || request.accepts('json', 'csv')) === 'csv';

async function sendPublished(
  document: PublishedDocument,
  request: Request,
  response: Response,
): Promise<void> {
  const gzip = request.acceptsEncodings('gzip') === 'gzip';
  const bytes = gzip ? await document.gzipped() : document.body;
  if (gzip) response.set('content-encoding', 'gzip');
  response.set('etag', `"${document.stamp}"`).vary('accept-encoding').type('json');
  response.send(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength));
}

function refuseMethod(allowed: ApiRoute[]): RequestHandler {
  const methods = allowed
    .map(({ method }) => (method === 'get' ? 'GET, HEAD' : method.toUpperCase()))
    .join(', ');
  return (request, response) => {
    response.set('allow', methods);
    throw new Problem(405, `${quote(request.path)} takes ${methods}, not ${request.method}`);
  };
}

import { parseInput, quote } from '@colorcdn/core';
import { type Logger, type Metrics, matchesSecret } from '@colorcdn/runtime';
import express, { type Express, type Request, type RequestHandler, type Response } from 'express';
import { Problem } from '../problem.ts';
import { Published } from '../published.ts';
import { answerProblems } from './problems.ts';
import type { Guard, Route } from './route.ts';

type Tokens = Record<Guard, string>;

export function createApp(routes: Route[], tokens: Tokens, metrics: Metrics, logger: Logger): Express {
  const app = express().disable('x-powered-by').disable('etag');
  const measure = measurer(metrics);
  for (const route of routes) {
    const steps = [measure(route), checkToken(route, tokens), ...readBody(route), answer(route)];
    app[route.method](expressPath(route.path), steps);
  }
  for (const path of new Set(routes.map((route) => route.path))) {
    app.all(expressPath(path), refuseMethod(routes.filter((route) => route.path === path)));
  }
  app.use((request) => {
    throw new Problem(404, `there is no route ${quote(request.path)}; /openapi.json lists them`);
  });
  return app.use(answerProblems(logger));
}

const expressPath = (path: string): string => path.replace(/\{(\w+)\}/g, ':$1');

function measurer(metrics: Metrics): (route: Route) => RequestHandler {
  const observe = metrics.histogram(
    'colorcdn_controller_request_seconds',
    'Time to answer API calls.',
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

function checkToken({ access }: Route, tokens: Tokens): RequestHandler {
  return (request, response, next) => {
    const given = /^bearer +(.+)$/i.exec(request.get('authorization') ?? '')?.[1];
    if (access === 'anyone' || (given && matchesSecret(given, tokens[access]))) return next();
    response.set('www-authenticate', `Bearer realm="${access}"`);
    const fault = given ? 'the token is wrong' : 'there is no bearer token';
    throw new Problem(
      401,
      `Authorization: ${fault}; this route takes COLORCDN_${access.toUpperCase()}_TOKEN`,
    );
  };
}

/** Whatever the Content-Type, since `curl -d` calls JSON a form. */
function readBody({ body }: Route): RequestHandler[] {
  return body ? [express.raw({ type: () => true, limit: body.maxBytes })] : [];
}

function answer(route: Route): RequestHandler {
  const { status, schema, type } = route.reply;
  return async (request, response) => {
    const result = await route.handle({
      params: route.params && parseInput(route.params, { ...request.params }, 'path'),
      query: route.query && parseInput(route.query, { ...request.query }, 'query'),
      body: route.body?.parse(request.body ?? new Uint8Array()),
      header: (name) => request.get(name),
      setHeader: (name, value) => response.set(name, value),
    });
    response.status(status).set({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
    if (result instanceof Published) await sendPublished(result, request, response);
    else if (!schema) response.end();
    else if (type) response.type(type).send(result);
    else response.json(result);
  };
}

async function sendPublished(document: Published, request: Request, response: Response): Promise<void> {
  const gzip = request.acceptsEncodings('gzip') === 'gzip';
  const bytes = gzip ? await document.gzipped() : document.body;
  if (gzip) response.set('content-encoding', 'gzip');
  response.set('etag', `"${document.stamp}"`).vary('accept-encoding').type('json');
  response.send(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength));
}

function refuseMethod(allowed: Route[]): RequestHandler {
  const methods = allowed
    .map(({ method }) => (method === 'get' ? 'GET, HEAD' : method.toUpperCase()))
    .join(', ');
  return (request, response) => {
    response.set('allow', methods);
    throw new Problem(405, `${quote(request.path)} takes ${methods}, not ${request.method}`);
  };
}

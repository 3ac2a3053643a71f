import { OpenApiGeneratorV31, type ResponseConfig, type RouteConfig } from '@asteasolutions/zod-to-openapi';
import { z } from 'zod';
import { isPrivileged, type Tokens } from './access.ts';
import { PROBLEM_TYPE, problemSchema } from './problems.ts';
import type { ApiRoute } from './route.ts';

const JSON_TYPE = 'application/json';

const bearer = (name: keyof Tokens) =>
  ({ type: 'http', scheme: 'bearer', description: `COLORCDN_${name.toUpperCase()}_TOKEN` }) as const;

export function openApiDocument(routes: ApiRoute[]): object {
  const generator = new OpenApiGeneratorV31(
    routes.map((route) => ({ type: 'route', route: operationOf(route) })),
  );
  const document = generator.generateDocument({
    openapi: '3.1.0',
    info: { title: 'colorcdn controller', version: '1' },
  });
  const securitySchemes = {
    admin: bearer('admin'),
    read: bearer('read'),
    cluster: bearer('cluster'),
    limited: { type: 'http', scheme: 'bearer', description: 'From POST /v1/tokens' },
  };
  return { ...document, components: { ...document.components, securitySchemes } };
}

function operationOf(route: ApiRoute): RouteConfig {
  const { id, method, path, access, openTo = [], summary, params, query, headers, body, reply } = route;
  return {
    method,
    path,
    summary,
    operationId: id,
    tags: [access === 'anyone' ? 'ops' : access],
    security: [
      ...tokensFor(route).map((name) => ({ [name]: [] })),
      ...openTo.map((permission) => ({ limited: [permission] })),
    ],
    request: {
      params,
      query,
      headers: headers && headersSchema(headers),
      body: body && { required: !body.optional, content: { [JSON_TYPE]: { schema: body.schema } } },
    },
    responses: {
      [reply.status]: {
        description: summary,
        headers: reply.headers && headersSchema(reply.headers),
        content: reply.schema && {
          [reply.type ?? JSON_TYPE]: { schema: reply.schema },
          ...(route.csvLines && { 'text/csv': { schema: z.string() } }),
        },
      },
      ...problemResponses(route),
    },
  };
}

function tokensFor(route: ApiRoute): (keyof Tokens)[] {
  if (route.access === 'anyone') return [];
  return route.access === 'admin' && !isPrivileged(route) ? ['admin', 'read'] : [route.access];
}

function headersSchema(headers: Record<string, string>) {
  const fields = Object.entries(headers).map(([name, description]) => [
    name,
    z.string().optional().meta({ description }),
  ]);
  return z.object(Object.fromEntries(fields));
}

const sizeOf = (bytes: number) => (bytes < 2 ** 20 ? `${bytes / 2 ** 10} KiB` : `${bytes / 2 ** 20} MiB`);

function problemResponses(route: ApiRoute): Record<string, ResponseConfig> {
  const { access, params, query, body, problems } = route;
  const descriptions = {
    ...((body || params || query) && { 400: 'The request is malformed' }),
    ...(body && { 413: `The body is larger than ${sizeOf(body.maxBytes)}` }),
    ...(access !== 'anyone' && {
      401: 'The token is missing or wrong',
      503: 'The store is away or overloaded',
    }),
    ...(access === 'admin' && { 403: 'The token is read-only or limited, and does not open this route' }),
    ...problems,
  };
  const content = { [PROBLEM_TYPE]: { schema: problemSchema } };
  return Object.fromEntries(
    Object.entries(descriptions).map(([status, description]) => [status, { description, content }]),
  );
}

// A route is declared once. Express (app.ts) and the OpenAPI document (openapi.ts) both follow from that.
import { InputError } from '@colorcdn/core';
import type { z } from 'zod';
import { decodeJson } from '../documents/json.ts';
import type { PublishedDocument } from '../documents/published.ts';
import type { Permission } from '../tokens/limited-tokens.ts';
import type { CallerScope } from '../tokens/scope.ts';

/** Whose token a route takes. */
type Guard = 'admin' | 'cluster';

interface BodyRule<Body> {
  schema: z.ZodType;
  maxBytes: number;
  optional?: boolean;
  parse(bytes: Uint8Array): Body;
}

export interface Call<Params = unknown, Query = unknown, Body = unknown> {
  params: Params;
  query: Query;
  body: Body;
  scope: CallerScope;
  /** The other end of the connection, which may be a proxy. */
  address: string;
  header(name: string): string | undefined;
  setHeader(name: string, value: string): void;
  /** Tells the audit log what was done, beyond the method and the path. Never a secret. */
  note(detail: string): void;
  /** Tells the caller what it should know of a step that was taken. */
  warn(warnings: string[]): void;
}

export interface ApiRoute<Params = unknown, Body = unknown, Result = unknown, Query = unknown> {
  id: string;
  method: 'get' | 'put' | 'post' | 'delete';
  /** With parameters in braces. */
  path: string;
  access: Guard | 'anyone';
  /** Opens an admin route to the limited tokens that can do any of these. Its handler must keep to `call.scope`. */
  openTo?: readonly Permission[];
  /** Closes a GET route to the read-only token, and has it audited like a write. */
  revealsSecrets?: boolean;
  /** A node forgets what it has sent here once it has the answer, so that must wait as an admin's write does. */
  isSentOnce?: boolean;
  summary: string;
  params?: z.ZodObject & z.ZodType<Params>;
  /** Each value arrives as a string. */
  query?: z.ZodObject & z.ZodType<Query>;
  /** Optional request headers, and what each is for. */
  headers?: Record<string, string>;
  body?: BodyRule<Body>;
  /** JSON unless it has a `type`; empty without a `schema`. */
  reply: { status: number; schema?: z.ZodType<Result>; type?: string; headers?: Record<string, string> };
  /** The reply's lines as CSV, for `format=csv` in the query or an Accept field that prefers it. */
  csvLines?(result: NoInfer<Result>): string[];
  /** The refusals that are this route's own. */
  problems?: Record<number, string>;
  handle(call: Call<Params, Query, Body>): Promise<NoInfer<Result> | PublishedDocument>;
}

/** Checks the handler against the route's schemas. */
export function route<Params, Body, Result, Query = unknown>(
  declared: ApiRoute<Params, Body, Result, Query>,
): ApiRoute {
  return declared;
}

/** `name` is what error messages call the body. */
export function jsonBody<Body>(name: string, schema: z.ZodType<Body>, maxBytes: number): BodyRule<Body> {
  const parse = (bytes: Uint8Array) => {
    if (bytes.length === 0) throw new InputError(`${name}: the request has no body`);
    return decodeJson(bytes, schema, name);
  };
  return { schema, maxBytes, parse };
}

/** Without a body, the request is read as if it had sent `{}`. */
export function optionalJsonBody<Body>(
  name: string,
  schema: z.ZodType<Body>,
  maxBytes: number,
): BodyRule<Body> {
  const parse = (bytes: Uint8Array) =>
    bytes.length > 0 ? decodeJson(bytes, schema, name) : schema.parse({});
  return { schema, maxBytes, optional: true, parse };
}

/** For a body that its handler checks against `schema` in another thread. */
export function unparsedBody(schema: z.ZodType, maxBytes: number): BodyRule<Uint8Array> {
  return { schema, maxBytes, parse: (bytes) => bytes };
}

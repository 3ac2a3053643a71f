import { STATUS_CODES } from 'node:http';
import { InputError } from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';
import type { ErrorRequestHandler } from 'express';
import { z } from 'zod';
import { Problem } from '../problem.ts';
import { UnavailableError } from '../store/store.ts';

export const PROBLEM_TYPE = 'application/problem+json';

export const problemSchema = z
  .object({ type: z.string(), title: z.string(), status: z.int(), detail: z.string() })
  .meta({ id: 'Problem' });

/** How Express and its body reader refuse a request. */
const refusalSchema = z.object({
  status: z.int().min(400).max(499),
  message: z.string(),
  limit: z.int().optional(),
});

export function problemOf(error: unknown): Problem | undefined {
  if (error instanceof Problem) return error;
  if (error instanceof InputError) return new Problem(400, error.message);
  if (error instanceof UnavailableError) return new Problem(503, error.message);
  const { data } = refusalSchema.safeParse(error);
  if (data?.limit)
    return new Problem(data.status, `the body is larger than the limit of ${data.limit} bytes`);
  return data && new Problem(data.status, data.message);
}

/** Answers every error as RFC 9457 has it. */
export function answerProblems(logger: Logger): ErrorRequestHandler {
  return (error, request, response, _next) => {
    const problem = problemOf(error);
    if (!problem) logger.error({ err: error, method: request.method, path: request.path }, 'request failed');
    const { status, message } =
      problem ?? new Problem(500, 'an unexpected error; see the log of the controller');
    if (status === 503) response.set('retry-after', '1');
    // A balancer chooses a controller for each connection, and another one may have its store.
    if (error instanceof UnavailableError) response.set('connection', 'close');
    const body = { type: 'about:blank', title: STATUS_CODES[status], status, detail: message };
    response.status(status).type(PROBLEM_TYPE).json(body);
  };
}

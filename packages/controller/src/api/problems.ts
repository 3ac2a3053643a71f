import { STATUS_CODES } from 'node:http';
import { type ErrorCode, InputError } from '@colorcdn/core';
import { ERROR_FIELD, type Logger, type Metrics, REQUEST_ID_FIELD } from '@colorcdn/runtime';
import type { ErrorRequestHandler } from 'express';
import { z } from 'zod';
import { Problem } from '../problem.ts';
import { UnavailableError } from '../store/store.ts';

export const PROBLEM_TYPE = 'application/problem+json';
const MAX_LOGGED_PATH = 300;

export const problemSchema = z
  .object({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    detail: z.string(),
    code: z.string(),
    requestId: z.string(),
  })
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
  if (error instanceof UnavailableError) return new Problem('unavailable', error.message);
  const { data } = refusalSchema.safeParse(error);
  if (data?.limit)
    return new Problem(data.status, `the body is larger than the limit of ${data.limit} bytes`);
  return data && new Problem(data.status, data.message);
}

/** Answers every error as RFC 9457 has it, and counts and logs it. */
export function answerProblems(metrics: Metrics, logger: Logger): ErrorRequestHandler {
  const counts = new Map<ErrorCode, number>();
  metrics.counter('colorcdn_controller_errors_total', 'API calls that failed, by error code.', ['code'], () =>
    [...counts].map(([code, count]) => [{ code }, count] as const),
  );
  return (error, { method, path }, response, _next) => {
    const problem = problemOf(error);
    const { status, code, message } =
      problem ?? new Problem('internal-error', 'an unexpected error; see the log of the controller');
    const requestId = response.get(REQUEST_ID_FIELD);
    const call = { requestId, method, path: path.slice(0, MAX_LOGGED_PATH), status, code };
    if (problem) logger.info(call, 'refused');
    else logger.error({ err: error, ...call }, 'request failed');
    counts.set(code, (counts.get(code) ?? 0) + 1);

    if (status === 503) response.set('retry-after', '1');
    // A balancer chooses a controller for each connection, and another one may have its store.
    if (error instanceof UnavailableError) response.set('connection', 'close');
    const body = {
      type: 'about:blank',
      title: STATUS_CODES[status],
      status,
      detail: message,
      code,
      requestId,
    };
    response.status(status).set(ERROR_FIELD, code).type(PROBLEM_TYPE).json(body);
  };
}

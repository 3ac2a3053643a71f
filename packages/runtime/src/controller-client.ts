import type { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  CLUSTER_API,
  InputError,
  messageOf,
  PLAN_LISTS,
  parseInput,
  ROLE_FIELD,
  type Role,
} from '@colorcdn/core';
import type { AxiosRequestConfig, AxiosResponse } from 'axios';
import type { z } from 'zod';
import { agentFor, createHttpClient, type HttpClient } from './http-client.ts';
import { parseLongJson } from './long-json.ts';
import { inSteps } from './steps.ts';
import type { Trust } from './trust.ts';

/** `patienceMs` is how long an attempt may meet silence before the next one starts beside it. */
const CALL = { timeoutMs: 3000, patienceMs: 1000, maxAttempts: 3 };
const TRANSFER = { timeoutMs: 30_000, patienceMs: 2000, maxAttempts: 8 };
type Pace = typeof CALL;

const MAX_DOCUMENT_BYTES = 256 * 2 ** 20;

/** A failed call. Unlike axios's own errors it holds no request headers, so it is safe to log. */
export class ControllerError extends Error {
  /** Absent if the controller did not answer. */
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super(message);
    this.status = status;
  }
}

/** An edge's or resolver's calls to the controller's cluster API. */
export class ControllerClient {
  readonly role: Role;
  readonly #http: HttpClient;
  readonly #agent: Agent;
  readonly #closing = new AbortController();

  constructor(url: string, clusterToken: string, trust?: Trust, role: Role = 'edge') {
    this.role = role;
    // One idle connection is used every second, so none lingers that leads to a dead controller.
    this.#agent = agentFor(url, trust, { keepAlive: true, maxFreeSockets: 1 });
    this.#http = createHttpClient(this.#agent, {
      baseURL: url.replace(/\/$/, '') + CLUSTER_API,
      headers: { authorization: `Bearer ${clusterToken}`, [ROLE_FIELD]: role },
      maxContentLength: MAX_DOCUMENT_BYTES,
      signal: this.#closing.signal,
    });
  }

  /** A small exchange that is safe to repeat: a GET, or a POST of `body`. */
  async call<Reply>(path: string, schema: z.ZodType<Reply>, body?: unknown): Promise<Reply> {
    const method = body === undefined ? 'GET' : 'POST';
    const { data } = await accepted(path, this.#firstAnswer({ method, url: path, data: body }, CALL));
    return parseInput(schema, data, `the controller's ${path}`);
  }

  /** A document is read in steps. `json` is its bytes as they came. */
  async download<Value>(
    path: string,
    schema: z.ZodType<Value>,
  ): Promise<{ stamp: string; document: Value; json: Buffer }> {
    const request = { url: path, responseType: 'arraybuffer' } as const;
    const { data, headers } = await accepted(path, this.#firstAnswer(request, TRANSFER));
    const [json, source] = [data as Buffer, `the controller's ${path}`];
    const stamp = String(headers.etag).replace(/^(?:W\/)?"|"$/g, '');
    const parsed = await inSteps(parseLongJson(json, PLAN_LISTS)).catch((cause) => {
      throw new InputError(`${source}: is not JSON: ${messageOf(cause)}`);
    });
    return { stamp, document: parseInput(schema, parsed, source), json };
  }

  /** A `body` that is a Buffer is JSON already. */
  async upload(path: string, body: unknown): Promise<void> {
    const headers = { 'content-type': 'application/json' };
    await accepted(path, this.#http.post(path, body, { headers, timeout: TRANSFER.timeoutMs }));
  }

  /** Ends the calls in progress too. */
  close(): void {
    this.#closing.abort();
    this.#agent.destroy();
  }

  /**
   * Several controllers may stand behind the address. So a call that breaks, meets silence or gets a 503 is also made
   * on another connection, or one controller that is dead or cut off could make a node count as down.
   */
  async #firstAnswer(
    request: AxiosRequestConfig,
    { timeoutMs, patienceMs, maxAttempts }: Pace,
  ): Promise<AxiosResponse> {
    const deadline = performance.now() + timeoutMs;
    const attempts: Promise<AxiosResponse>[] = [];
    const over = new AbortController();
    const end = () => over.abort();
    this.#closing.signal.addEventListener('abort', end);
    let isArriving = false;
    let unavailable: AxiosResponse | undefined;
    const onDownloadProgress = () => {
      isArriving = true;
    };
    try {
      while (!this.#closing.signal.aborted) {
        const timeout = Math.max(1, Math.round(deadline - performance.now()));
        const attempt = this.#http.request({ ...request, timeout, signal: over.signal, onDownloadProgress });
        attempts.push(
          attempt.then((response) => {
            if (response.status !== 503) return response;
            unavailable = response;
            isArriving = false;
            throw new Error('unavailable');
          }),
        );
        if (attempts.length === maxAttempts) break;
        const silence = sleep(patienceMs, undefined, { signal: over.signal });
        const answer = await Promise.race([Promise.any(attempts), silence]).catch(() => undefined);
        if (answer || isArriving) break;
      }
      return await Promise.any(attempts).catch(
        ({ errors }: AggregateError) => unavailable ?? Promise.reject(errors[0] ?? new Error('closed')),
      );
    } finally {
      end();
      this.#closing.signal.removeEventListener('abort', end);
    }
  }
}

async function accepted(path: string, answer: Promise<AxiosResponse>): Promise<AxiosResponse<unknown>> {
  const response = await answer.catch((error) => {
    throw new ControllerError(`${path}: ${messageOf(error) || 'no connection'}`);
  });
  const { status, data } = response;
  if (status >= 300) throw new ControllerError(`${path}: ${detailOf(data) ?? `status ${status}`}`, status);
  return response;
}

function detailOf(problem: { detail?: string } | Buffer | undefined): string | undefined {
  if (!Buffer.isBuffer(problem)) return problem?.detail;
  try {
    return JSON.parse(problem.toString()).detail;
  } catch {
    return undefined;
  }
}

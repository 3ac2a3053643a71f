import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { CLUSTER_API, messageOf, parseInput } from '@colorcdn/core';
import axios, { type AxiosInstance, type AxiosRequestConfig, type AxiosResponse } from 'axios';
import type { z } from 'zod';

const CALL_TIMEOUT_MS = 3000;
const CALL_ATTEMPTS = 3;
const TRANSFER_TIMEOUT_MS = 30_000;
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
  readonly #http: AxiosInstance;
  readonly #agent: HttpAgent;
  readonly #closing = new AbortController();

  constructor(url: string, clusterToken: string) {
    this.#agent = new (url.startsWith('https:') ? HttpsAgent : HttpAgent)({ keepAlive: true });
    this.#http = axios.create({
      baseURL: url.replace(/\/$/, '') + CLUSTER_API,
      headers: { authorization: `Bearer ${clusterToken}` },
      httpAgent: this.#agent,
      httpsAgent: this.#agent,
      maxContentLength: MAX_DOCUMENT_BYTES,
      maxRedirects: 0,
      proxy: false,
      signal: this.#closing.signal,
      validateStatus: null,
    });
  }

  /** A small exchange that is safe to repeat: a GET, or a POST of `body`. */
  async call<Reply>(path: string, schema: z.ZodType<Reply>, body?: unknown): Promise<Reply> {
    const method = body === undefined ? 'GET' : 'POST';
    const { data } = await accepted(path, this.#firstAnswer({ method, url: path, data: body }));
    return parseInput(schema, data, `the controller's ${path}`);
  }

  async download<Value>(path: string, schema: z.ZodType<Value>): Promise<{ stamp: string; document: Value }> {
    const { data, headers } = await accepted(path, this.#http.get(path, { timeout: TRANSFER_TIMEOUT_MS }));
    const stamp = String(headers.etag).replace(/^(?:W\/)?"|"$/g, '');
    return { stamp, document: parseInput(schema, data, `the controller's ${path}`) };
  }

  async upload(path: string, body: unknown): Promise<void> {
    await accepted(path, this.#http.post(path, body, { timeout: TRANSFER_TIMEOUT_MS }));
  }

  /** Ends the calls in progress too. */
  close(): void {
    this.#closing.abort();
    this.#agent.destroy();
  }

  /**
   * Several controllers may stand behind the address. So a call that breaks or meets silence is also made on a new
   * connection, or one dead controller could use up the time after which a node counts as down.
   */
  async #firstAnswer(request: AxiosRequestConfig): Promise<AxiosResponse> {
    const deadline = performance.now() + CALL_TIMEOUT_MS;
    const attempts: Promise<AxiosResponse>[] = [];
    for (;;) {
      const timeout = Math.max(1, Math.round(deadline - performance.now()));
      attempts.push(this.#http.request({ ...request, timeout }));
      const first = Promise.any(attempts);
      if (attempts.length === CALL_ATTEMPTS) {
        return first.catch(({ errors }: AggregateError) => Promise.reject(errors[0]));
      }
      const silence = sleep(CALL_TIMEOUT_MS / CALL_ATTEMPTS, undefined, { ref: false });
      const answer = await Promise.race([first, silence]).catch(() => undefined);
      if (answer) return answer;
      for (const socket of Object.values(this.#agent.freeSockets).flat()) socket?.destroy();
    }
  }
}

async function accepted(path: string, answer: Promise<AxiosResponse>): Promise<AxiosResponse<unknown>> {
  const response = await answer.catch((error) => {
    throw new ControllerError(`${path}: ${messageOf(error) || 'no connection'}`);
  });
  const { status, data } = response;
  if (status >= 300) throw new ControllerError(`${path}: ${data?.detail ?? `status ${status}`}`, status);
  return response;
}

import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { CLUSTER_API, messageOf, parseInput } from '@colorcdn/core';
import axios, { type AxiosInstance, type AxiosRequestConfig, isAxiosError } from 'axios';
import type { z } from 'zod';

const CALL_TIMEOUT_MS = 3000;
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
    });
  }

  /** A small exchange: a GET, or a POST of `body`. */
  async call<Reply>(path: string, schema: z.ZodType<Reply>, body?: unknown): Promise<Reply> {
    const method = body === undefined ? 'GET' : 'POST';
    const { data } = await this.#send({ method, url: path, data: body, timeout: CALL_TIMEOUT_MS });
    return parseInput(schema, data, `the controller's ${path}`);
  }

  async download<Value>(path: string, schema: z.ZodType<Value>): Promise<{ stamp: string; document: Value }> {
    const { data, headers } = await this.#send({ url: path, timeout: TRANSFER_TIMEOUT_MS });
    const stamp = String(headers.etag).replace(/^(?:W\/)?"|"$/g, '');
    return { stamp, document: parseInput(schema, data, `the controller's ${path}`) };
  }

  async upload(path: string, body: unknown): Promise<void> {
    await this.#send({ method: 'POST', url: path, data: body, timeout: TRANSFER_TIMEOUT_MS });
  }

  /** Ends the calls in progress too. */
  close(): void {
    this.#closing.abort();
    this.#agent.destroy();
  }

  async #send(request: AxiosRequestConfig) {
    try {
      return await this.#http.request<unknown>(request);
    } catch (error) {
      const response = isAxiosError<{ detail?: string } | null>(error) ? error.response : undefined;
      const reason = response?.data?.detail ?? (messageOf(error) || 'no connection');
      throw new ControllerError(`${request.url}: ${reason}`, response?.status);
    }
  }
}

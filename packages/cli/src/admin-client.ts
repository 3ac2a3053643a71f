import { type Traffic, WARNING_FIELD } from '@colorcdn/core';
import {
  agentFor,
  createHttpClient,
  errorCode,
  explainCallFailure,
  type HttpClient,
  type Trust,
} from '@colorcdn/runtime';
import { Failure } from './failure.ts';

const CALL_TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 256 * 2 ** 20;

interface NodeState {
  id: string;
  state: 'up' | 'draining' | 'down';
  planVersion: number;
}

export type Job = {
  id: string;
  state: 'queued' | 'running' | 'done' | 'failed';
  error?: string;
  /** A controller of release 0.1.0 tells neither. */
  owed?: { id: string; reason: string }[];
  owedCount?: number;
};

export interface PlanSummary {
  version: number;
  fit: { k: number; theta: number };
}

export type Fields = Record<string, unknown>;

export interface AdminRequest {
  method: string;
  /** After `/v1`. */
  path: string;
  query?: Fields;
  /** A Buffer is sent as it is, and anything else as JSON. */
  body?: unknown;
  headers?: Record<string, string | undefined>;
}

interface Settings {
  signal?: AbortSignal;
  timeoutMs?: number;
  trust?: Trust;
  /** Gets each of the controller's warnings. */
  onWarning?(warning: string): void;
}

/** The command line's calls to a controller's admin API. */
export class AdminClient {
  readonly #url: string;
  readonly #http: HttpClient;
  readonly #onWarning: Settings['onWarning'];

  constructor(
    controllerUrl: string,
    token: string,
    { signal, timeoutMs = CALL_TIMEOUT_MS, trust, onWarning }: Settings,
  ) {
    this.#url = controllerUrl;
    this.#onWarning = onWarning;
    this.#http = createHttpClient(agentFor(controllerUrl, trust), {
      baseURL: `${controllerUrl.replace(/\/+$/, '')}/v1`,
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
      timeout: timeoutMs,
      maxContentLength: MAX_REPLY_BYTES,
      signal,
    });
  }

  /** Resolves with the reply and the config's version, if it tells one, or throws a Failure that says what the controller said. */
  async send<Reply = Fields>({ method, path, query, body, headers }: AdminRequest) {
    const request = { method, url: path, params: query, data: body, headers };
    const response = await this.#http.request(request).catch((cause) => {
      if (errorCode(cause) === 'ERR_CANCELED') throw cause;
      throw new Failure(
        'unavailable',
        `no answer from the controller at ${this.#url}: ${explainCallFailure(cause)}`,
      );
    });
    const { status, data } = response;
    const version = /\d+/.exec(response.headers.etag ?? '')?.[0];
    for (const warning of warningsIn(response.headers[WARNING_FIELD])) this.#onWarning?.(warning);
    if (status === 204) return { reply: {} as Reply, version };
    if (status < 300 && data instanceof Object) return { reply: data as Reply, version };
    const detail = data?.detail ?? `${this.#url} does not answer like a controller`;
    throw new Failure(status >= 500 ? 'unavailable' : 'refused', `${detail} (HTTP ${status})`);
  }

  async nodes(): Promise<NodeState[]> {
    return (await this.#get<{ nodes: NodeState[] }>('/nodes')).nodes;
  }

  /** All that the edges have reported so far. */
  async traffic(): Promise<Traffic> {
    return (await this.#get<{ total: Traffic }>('/stats')).total;
  }

  plan(): Promise<PlanSummary> {
    return this.#get('/plan');
  }

  job(id: string): Promise<Job> {
    return this.#get(`/jobs/${encodeURIComponent(id)}`);
  }

  /** Resolves with the job's id. */
  async recolor(): Promise<string> {
    return (await this.send<{ id: string }>({ method: 'POST', path: '/recolor' })).reply.id;
  }

  async #get<Reply>(path: string): Promise<Reply> {
    return (await this.send<Reply>({ method: 'GET', path })).reply;
  }
}

/** Repeated fields arrive joined by commas, which makes them the inside of a JSON array. */
function warningsIn(field = ''): string[] {
  try {
    return JSON.parse(`[${field}]`).map(String);
  } catch {
    return [field];
  }
}

import type { Traffic } from '@colorcdn/core';
import axios, { type AxiosInstance } from 'axios';

const CALL_TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 64 * 2 ** 20;

interface NodeState {
  id: string;
  state: 'up' | 'draining' | 'down';
  planVersion: number;
}

interface Job {
  id: string;
  state: 'queued' | 'running' | 'done' | 'failed';
}

export interface PlanSummary {
  version: number;
  fit: { k: number; theta: number };
}

/** The command line's calls to a controller's admin API. */
export class AdminClient {
  readonly #http: AxiosInstance;

  constructor(controllerUrl: string, adminToken: string, signal: AbortSignal) {
    this.#http = axios.create({
      baseURL: `${controllerUrl}/v1`,
      headers: { authorization: `Bearer ${adminToken}` },
      timeout: CALL_TIMEOUT_MS,
      maxContentLength: MAX_REPLY_BYTES,
      maxRedirects: 0,
      proxy: false,
      signal,
    });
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
    return (await this.#http.post<{ id: string }>('/recolor')).data.id;
  }

  async #get<Reply>(path: string): Promise<Reply> {
    return (await this.#http.get<Reply>(path)).data;
  }
}

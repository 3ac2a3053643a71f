import { type AgentOptions, Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import type { AxiosInstance, CreateAxiosDefaults } from 'axios';
import { axios } from './libraries.ts';
import { BY_NAME } from './lookup.ts';
import type { Trust } from './trust.ts';

export type HttpClient = AxiosInstance;

/** The connections of a client that calls `url`. */
export function agentFor(url: string, trust: Trust, options?: AgentOptions): HttpAgent {
  if (new URL(url).protocol !== 'https:') return new HttpAgent({ ...BY_NAME, ...options });
  // An edge that is called by its address chooses its certificate during ALPN, which Node doesn't offer unasked.
  return new HttpsAgent({
    ...BY_NAME,
    ...options,
    ALPNProtocols: ['http/1.1'],
    ...(trust && { secureContext: trust }),
  });
}

/** For calls within the CDN: it follows no redirect or proxy variable, and resolves on any status. */
export function createHttpClient(
  agent: HttpAgent,
  settings: CreateAxiosDefaults & { maxContentLength: number },
): HttpClient {
  return axios().create({
    maxRedirects: 0,
    proxy: false,
    validateStatus: null,
    httpAgent: agent,
    httpsAgent: agent,
    ...settings,
  });
}

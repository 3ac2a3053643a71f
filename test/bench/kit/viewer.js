import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { HOST } from './cluster.js';
import { pathOf } from './origin.js';

const agents = {
  'http:': [http, new http.Agent({ keepAlive: true })],
  // The certificate is the benchmark's own.
  'https:': [https, new https.Agent({ keepAlive: true, rejectUnauthorized: false })],
};

/** Fetches an object through a cache, and fails unless it is byte for byte the origin's. */
export async function checkBody({ name, url, headersFor }, origin, group, number) {
  const target = new URL(pathOf(group, number), url);
  const [client, agent] = agents[target.protocol];
  const headers = { host: HOST, ...headersFor?.(target.pathname) };
  const options = { agent, headers, signal: AbortSignal.timeout(30_000) };
  const [response] = await once(client.get(target, options), 'response');
  if (!Buffer.concat(await response.toArray()).equals(origin.bodyOf(number))) {
    throw new Error(`${name} sent a wrong body for ${target.pathname}, with status ${response.statusCode}`);
  }
}

// Requests and responses that are for one viewer only.

import type { Forward } from '../http/cache-status.ts';
import { flatten } from '../http/fields.ts';
import type { Unshared } from '../http/freshness.ts';
import type { Parts } from '../parts.ts';
import type { Incoming } from '../upstream/incoming.ts';
import { fieldsToPass } from '../upstream/request-fields.ts';
import { askFor } from './ask.ts';
import { invalidate } from './invalidate.ts';
import { isForViewers, noteField } from './object-fields.ts';
import { answerPlainly } from './own-answers.ts';
import type { Visit } from './visit.ts';

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE']);

/** Sends a request to the origin as it came. No peer could help with it. */
export async function pass(parts: Parts, visit: Visit, result: Forward, reason: Unshared): Promise<void> {
  const { request, reply, method, ask } = visit;
  reply.handling = { result, detail: reason };
  const headers = fieldsToPass(ask.headers);
  // RFC 9110, 7.6.2.
  if ((method === 'OPTIONS' || method === 'TRACE') && /^\d{1,9}$/.test(headers['max-forwards'] ?? '')) {
    const left = Number(headers['max-forwards']);
    if (left === 0) return answerAsLastHop(visit);
    headers['max-forwards'] = String(left - 1);
  }
  if (!ask.route && request.client) headers['x-forwarded-for'] = request.client;
  const incoming = await parts.upstream.askOrigins(ask, {
    method,
    headers,
    body: request.body,
  });
  if (!SAFE_METHODS.has(method) && incoming.status < 400) {
    await Promise.all(
      changedBy(visit, incoming).map((target) => invalidate(parts, askFor(ask.service, target))),
    );
  }
  await relay(visit, incoming, reason);
}

function answerAsLastHop({ reply, method }: Visit): void {
  reply.handling = { result: 'refused' };
  if (method === 'OPTIONS') answerPlainly(reply, 204, []);
  else answerPlainly(reply, 501, [], 'the edge echoes no requests');
}

export async function relay(
  { reply, ask, method }: Visit,
  incoming: Incoming,
  reason: Unshared,
): Promise<void> {
  try {
    const fields = flatten(incoming.headers, (name) => ask.route !== undefined || isForViewers(name));
    for (const cookie of incoming.cookies) fields.push('set-cookie', cookie);
    if (ask.route) fields.push(...noteField({ unshared: reason }));
    reply.cmsdBeyond = incoming.cmsd;
    reply.head(incoming.status, fields);
    if (incoming.length === undefined) reply.flush();
    for (let bytes = await incoming.read(); bytes && method !== 'HEAD'; bytes = await incoming.read()) {
      await reply.write({ bytes });
    }
    reply.end();
  } finally {
    incoming.close();
  }
}

/** The targets that an unsafe request has changed (RFC 9111, 4.4), if they are on the same service. */
function changedBy({ ask }: Visit, { headers }: Incoming): string[] {
  const base = `http://${ask.headers.host}${ask.target}`;
  const ownHosts = [base, ...ask.service.origins.map(({ url }) => url)].map((url) => URL.parse(url)?.host);
  const named = [headers.location, headers['content-location']].flatMap((reference) => {
    const url = reference ? URL.parse(reference, base) : null;
    return url && ownHosts.includes(url.host) ? url.pathname + url.search : [];
  });
  return [...new Set([ask.target, ...named])];
}

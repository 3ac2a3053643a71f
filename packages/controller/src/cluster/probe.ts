// Asks an edge itself how it is. The question needs no token, so an edge that is locked out answers too.
import { get as httpGet, type IncomingHttpHeaders } from 'node:http';
import { get as httpsGet } from 'node:https';
import { type DirectoryNode, HEALTH_PATH, PURGE_SEQ_FIELD } from '@colorcdn/core';
import { agentFor, errorCode, type Trust } from '@colorcdn/runtime';

/** As long as a resolver waits, so an edge that is slower gets no viewers. */
const TIMEOUT_MS = 2000;

export const CONDITIONS = ['cut-off', 'stopped', 'frozen', 'unreachable', 'unknown'] as const;

export interface ProbeResult {
  condition: (typeof CONDITIONS)[number];
  /** The newest purge that the edge says it has applied. Release 0.1.0 doesn't say. */
  purgeSeq?: number;
}

export function probeEdge(
  { id, url }: Pick<DirectoryNode, 'id' | 'url'>,
  trust: Trust,
  signal: AbortSignal,
): Promise<ProbeResult> {
  return new Promise((resolve) => {
    const target = new URL(HEALTH_PATH, url);
    const get = target.protocol === 'https:' ? httpsGet : httpGet;
    const request = get(target, { agent: agentFor(url, trust), signal });
    const deadline = setTimeout(() => end({ condition: isConnected ? 'frozen' : 'unreachable' }), TIMEOUT_MS);
    let isConnected = false;
    function end(result: ProbeResult): void {
      resolve(result);
      clearTimeout(deadline);
      request.destroy();
    }
    request.on('socket', (socket) => socket.once('connect', () => (isConnected = true)));
    request.on('response', ({ headers }) => end(resultOfAnswer(id, headers)));
    request.on('error', (error) =>
      end({ condition: signal.aborted ? 'unknown' : conditionAfter(error, isConnected) }),
    );
  });
}

/** Another edge may have the address by now, or a proxy may answer in the edge's place. */
function resultOfAnswer(id: string, headers: IncomingHttpHeaders): ProbeResult {
  const name = /^"?([^";]+)/.exec(String(headers['cache-status'] ?? ''))?.[1];
  if (name !== id) return { condition: name ? 'stopped' : 'unreachable' };
  return { condition: 'cut-off', purgeSeq: Number(headers[PURGE_SEQ_FIELD]) || 0 };
}

function conditionAfter(error: Error, isConnected: boolean): ProbeResult['condition'] {
  // A name with several addresses fails once for each.
  const codes = (error instanceof AggregateError ? error.errors : [error]).map(errorCode);
  if (codes.every((code) => code === 'ECONNREFUSED')) return 'stopped';
  // Something answered, such as with a certificate that we don't trust.
  return isConnected && !codes.includes('ECONNRESET') ? 'unknown' : 'unreachable';
}

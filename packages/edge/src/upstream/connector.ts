import { BY_NAME, type Trust } from '@colorcdn/runtime';
import { buildConnector } from 'undici';
import { connectorWithReadBuffers } from './read-buffers.ts';

const CONNECT_TIMEOUT_MS = 3000;

/** Errors that came before there was a connection. */
const unconnected = new WeakSet<object>();

/** The server can't have seen the request, so another one may get it, whatever its method. */
export const wasNeverSent = (error: unknown): boolean => error instanceof Error && unconnected.has(error);

/** Makes the connections to one origin or peer. */
export function connectorFor(origin: string, trust: Trust): buildConnector.connector {
  const options = { ...BY_NAME, timeout: CONNECT_TIMEOUT_MS };
  const connect = origin.startsWith('https:')
    ? buildConnector({ ...options, ...(trust && { secureContext: trust }) })
    : connectorWithReadBuffers(options);
  return (target, callback) =>
    connect(target, (...result) => {
      if (result[0]) unconnected.add(result[0]);
      else result[1].on('error', markAsBroken);
      callback(...result);
    });
}

/** undici takes a reset for the proper end of a body without a length, which would be stored as whole (RFC 9112, 8). */
function markAsBroken(error: NodeJS.ErrnoException): void {
  if (error.code === 'ECONNRESET') error.code = 'UND_ERR_SOCKET';
}

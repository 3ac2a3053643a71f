import { once } from 'node:events';
import { connect } from 'node:net';
import { bareHost, messageOf } from '@colorcdn/core';

const CONNECT_SECONDS = 5;

/** Why a URL's server takes no connection, if it doesn't. No request is sent. */
export async function whyUnreachable(url: URL, stop: AbortSignal): Promise<string | undefined> {
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
  const socket = connect({ host: bareHost(url.host), port, timeout: CONNECT_SECONDS * 1000 });
  socket.on('timeout', () => socket.destroy(new Error(`no connection within ${CONNECT_SECONDS} s`)));
  try {
    await once(socket, 'connect', { signal: stop });
    return undefined;
  } catch (error) {
    stop.throwIfAborted();
    return messageOf(error);
  } finally {
    socket.destroy();
  }
}

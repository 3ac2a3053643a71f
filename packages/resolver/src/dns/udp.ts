import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { parseAddress } from '@colorcdn/core';
import { type Endpoint, type Logger, listenError } from '@colorcdn/runtime';
import type { Listener } from '../listener.ts';
import type { Respond } from './protocol.ts';

/** Rides out a burst or a pause for a new config. The kernel may grant less. */
export const RECEIVE_BUFFER_BYTES = 2 ** 20;
/** Past this backlog queries are dropped, as the network would drop them. */
const MAX_QUEUED_RESPONSES = 4096;

/** The endpoint's host must be an address. */
export async function listenUdp(endpoint: Endpoint, respond: Respond, logger: Logger): Promise<Listener> {
  const family = isIPv6(endpoint.host) ? 6 : 4;
  const socket = createSocket({
    type: `udp${family}`,
    recvBufferSize: RECEIVE_BUFFER_BYTES,
    // Every destination is an address already; the default would test each and put it off for a tick.
    lookup: (address, _options, done) => done(null, address, family),
  });
  // Node reads up to 32 datagrams in a turn. Reading, answering and sending each cost less when done in a row.
  const queries: [Buffer, RemoteInfo][] = [];
  let answering: NodeJS.Immediate | undefined;
  socket.on('message', (message, source) => {
    // Nothing can be sent to port 0, and trying throws.
    if (source.port === 0) return;
    if (queries.push([message, source]) === 1)
      answering = setImmediate(() => answer(socket, queries.splice(0), respond));
  });
  const close = () => {
    clearImmediate(answering);
    return new Promise<void>((resolve) => socket.close(resolve));
  };
  try {
    const bound = once(socket, 'listening');
    socket.bind({ address: endpoint.host, port: endpoint.port, exclusive: true });
    await bound;
  } catch (error) {
    await close();
    throw listenError('--dns', endpoint, error);
  }
  socket.on('error', (error) => logger.warn(`DNS over UDP: ${error.message}`));
  return { endpoint, close };
}

function answer(socket: Socket, queries: [Buffer, RemoteInfo][], respond: Respond): void {
  if (socket.getSendQueueCount() >= MAX_QUEUED_RESPONSES) return;
  const responses = queries.map(([message, { address }]) => respond(message, parseAddress(address), 'udp'));
  for (const [at, [, { address, port }]] of queries.entries()) {
    const response = responses[at];
    if (response) socket.send(response, port, address);
  }
}

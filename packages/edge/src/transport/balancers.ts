import type { Server } from 'node:net';
import { acceptProxyProtocol, type ProxyOptions } from '@colorcdn/runtime';
import type { RequestHandler } from '../request/life.ts';
import { type Limits, NO_ROOM } from './limits.ts';

/** Has a listener read PROXY headers. Until it has sent its own, a connection holds the place of a handshake. */
export function acceptBalancers(
  server: Server,
  handler: RequestHandler,
  limits: Limits,
  { proxyProtocol }: ProxyOptions,
): void {
  acceptProxyProtocol(server, proxyProtocol, {
    timeoutMs: limits.timeouts.headersMs,
    reserve(socket) {
      const release = limits.handshakes.take(undefined);
      if (release) return release;
      limits.refusedConnections++;
      return void handler.noteRefusal(socket.remoteAddress, NO_ROOM);
    },
    onRefusal: (balancer, refusal) => handler.noteRefusal(balancer, refusal),
  });
}

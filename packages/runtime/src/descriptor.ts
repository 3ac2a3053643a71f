import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';

/** Of a connected socket without TLS. Node doesn't document it, so callers must have a way without. */
export function descriptorOf(socket: Socket): number | undefined {
  const { fd = -1 } = (socket as { _handle?: { fd?: number } })._handle ?? {};
  return fd >= 0 && !(socket instanceof TLSSocket) ? fd : undefined;
}

import { closeServer, listen } from '@colorcdn/runtime';
import type { EdgeOptions } from '../options.ts';
import type { Parts } from '../parts.ts';
import { createHttp1Server } from './http1.ts';
import type { Limits } from './limits.ts';
import { startTls } from './tls/listener.ts';

/** Opens the ports of viewers and peers: the plain one, and TLS if it is on. A failure leaves neither open. */
export async function startListeners(parts: Parts, limits: Limits, options: EdgeOptions) {
  const server = createHttp1Server(parts, limits);
  const endpoint = await listen(server, options.listen, '--listen');
  const tls = await startTls(parts, limits, server, options).catch((error) =>
    closeServer(server).then(() => Promise.reject(error)),
  );
  const stopListening = (graceMs = 0) => Promise.all([closeServer(server, graceMs), tls?.close(graceMs)]);
  return { endpoint, tls, stopListening };
}

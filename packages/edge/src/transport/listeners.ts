import { type Certificates, closeServer, type Endpoint, listen } from '@colorcdn/runtime';
import type { RequestHandler } from '../request/life.ts';
import { acceptBalancers } from './balancers.ts';
import { createHttp1Server } from './http1.ts';
import type { Limits } from './limits.ts';
import { startTls, type TlsOptions } from './tls/listener.ts';

/** Opens the ports of viewers and peers: the plain one, and TLS if it is on. A failure leaves neither open. */
export async function startListeners(
  handler: RequestHandler,
  limits: Limits,
  options: TlsOptions & { listen: Endpoint; certificates: Certificates | undefined },
) {
  const server = createHttp1Server(handler, limits);
  acceptBalancers(server, handler, limits, options);
  const endpoint = await listen(server, options.listen, '--listen');
  const tls = await startTls(handler, limits, server, options).catch((error) =>
    closeServer(server).then(() => Promise.reject(error)),
  );
  const stopListening = (graceMs = 0) => Promise.all([closeServer(server, graceMs), tls?.close(graceMs)]);
  return { endpoint, tls, endKeepAlive: () => server.endKeepAlive(), stopListening };
}

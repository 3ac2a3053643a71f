import { createServer } from 'node:http';
import { messageOf } from '@colorcdn/core';
import { closeServer, type Endpoint, listen } from './listen.ts';
import type { Metrics } from './metrics.ts';

export interface Ops {
  endpoint: Endpoint;
  close(): Promise<void>;
}

/** Serves `/healthz`, `/readyz` and `/metrics`. `whyNotReady` returns nothing once the service is ready. */
export async function startOps(
  endpoint: Endpoint,
  metrics: Pick<Metrics, 'render' | 'contentType'>,
  whyNotReady: () => string | undefined | Promise<string | undefined>,
): Promise<Ops> {
  const server = createServer(async (request, response) => {
    const send = (status: number, text: string, type = 'text/plain; charset=utf-8') =>
      response.writeHead(status, { 'content-type': type }).end(text);
    const path = request.url?.split('?')[0];
    if (path === '/metrics') {
      return metrics.render().then(
        (text) => send(200, text, metrics.contentType),
        (error) => send(500, `${messageOf(error)}\n`),
      );
    }
    if (path === '/healthz') return send(200, 'ok\n');
    if (path !== '/readyz') return send(404, 'try /healthz, /readyz or /metrics\n');
    const reason = await whyNotReady();
    return send(reason ? 503 : 200, `${reason ?? 'ready'}\n`);
  });
  server.maxConnections = 256;
  return { endpoint: await listen(server, endpoint, '--ops'), close: () => closeServer(server) };
}

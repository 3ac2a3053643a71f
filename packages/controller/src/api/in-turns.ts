import type { RequestListener, Server } from 'node:http';

const REQUESTS_PER_TURN = 16;

/**
 * Starts only a few requests in each turn of the event loop, in the order of their arrival. Node accepts one connection
 * in a turn, so under load long turns would leave new connections waiting for many seconds.
 */
export function serveInTurns(server: Server, listener: RequestListener): void {
  const waiting: Parameters<RequestListener>[] = [];
  let hasAccepted = false;
  function turn(): void {
    // More connections may be waiting behind that one.
    const starting = waiting.splice(0, hasAccepted ? 1 : REQUESTS_PER_TURN);
    hasAccepted = false;
    if (waiting.length > 0) setImmediate(turn);
    for (const [request, response] of starting) if (!request.destroyed) listener(request, response);
  }
  server.on('connection', () => {
    hasAccepted = true;
  });
  server.on('request', (request, response) => {
    if (waiting.push([request, response]) === 1) setImmediate(turn);
  });
}

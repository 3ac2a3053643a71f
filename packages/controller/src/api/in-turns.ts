import type { RequestListener, Server } from 'node:http';

const REQUESTS_PER_TURN = 16;
/**
 * With a large fleet's connections open, a request waits this long for others. Heartbeats that are served together
 * share their calls to the store and one wake-up, which leaves the core to planning.
 */
const GATHER_MS = 10;
const GATHER_FROM_CONNECTIONS = 200;

/**
 * Starts only a few requests in each turn of the event loop, in the order of their arrival. Node accepts one connection
 * in a turn, so under load long turns would leave new connections waiting for many seconds.
 */
export function serveInTurns(server: Server, listener: RequestListener): void {
  const waiting: Parameters<RequestListener>[] = [];
  let hasAccepted = false;
  let connections = 0;
  function turn(): void {
    // More connections may be waiting behind that one.
    const starting = waiting.splice(0, hasAccepted ? 1 : REQUESTS_PER_TURN);
    hasAccepted = false;
    if (waiting.length > 0) setImmediate(turn);
    for (const [request, response] of starting) if (!request.destroyed) listener(request, response);
  }
  server.on('connection', (socket) => {
    hasAccepted = true;
    connections++;
    socket.once('close', () => connections--);
  });
  server.on('request', (request, response) => {
    if (waiting.push([request, response]) > 1) return;
    if (connections < GATHER_FROM_CONNECTIONS) setImmediate(turn);
    else setTimeout(turn, GATHER_MS);
  });
}

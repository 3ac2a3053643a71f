import { createServer, type Socket } from 'node:net';
import { parseAddress } from '@colorcdn/core';
import { type Endpoint, type Logger, listen } from '@colorcdn/runtime';
import type { Listener } from '../listener.ts';
import type { Respond } from './protocol.ts';

const MAX_CONNECTIONS = 1024;
const MAX_QUERY_BYTES = 4096;
/** Counted from the last whole query, so that a trickle of bytes holds no connection (RFC 7766, 6.2.3). */
const IDLE_TIMEOUT_MS = 10_000;
const LENGTH_BYTES = 2;

export async function listenTcp(endpoint: Endpoint, respond: Respond, logger: Logger): Promise<Listener> {
  /** The longest idle first. That one makes way when the table is full, so idlers can't lock others out. */
  const connections = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    const [idlest] = connections;
    if (idlest && connections.size >= MAX_CONNECTIONS) connections.delete(idlest.destroy());
    connections.add(socket);
    const idle = setTimeout(() => socket.destroy(), IDLE_TIMEOUT_MS);
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      clearTimeout(idle);
      connections.delete(socket);
    });
    serve(socket, respond, () => {
      idle.refresh();
      if (connections.delete(socket)) connections.add(socket);
    });
  });
  const bound = await listen(server, endpoint, '--dns');
  server.on('error', (error) => logger.warn(`DNS over TCP: ${error.message}`));
  const close = () =>
    new Promise<void>((resolve) => {
      server.close(() => resolve());
      for (const socket of connections) socket.destroy();
    });
  return { endpoint: bound, close };
}

/** Answers queries in order, however they are cut into chunks, and reads no more while responses back up. */
function serve(socket: Socket, respond: Respond, onQuery: () => void): void {
  const source = socket.remoteAddress && parseAddress(socket.remoteAddress);
  let pending: Buffer = Buffer.alloc(0);

  const answerPending = (): 'more' | 'garbage' => {
    while (pending.length >= LENGTH_BYTES) {
      const length = pending.readUInt16BE(0);
      if (!source || length > MAX_QUERY_BYTES) return 'garbage';
      if (pending.length < LENGTH_BYTES + length) break;
      const response = respond(pending.subarray(LENGTH_BYTES, LENGTH_BYTES + length), source, 'tcp');
      if (!response) return 'garbage';
      pending = pending.subarray(LENGTH_BYTES + length);
      socket.write(framed(response));
      onQuery();
    }
    return 'more';
  };

  socket.on('drain', () => socket.resume());
  socket.on('data', (chunk) => {
    if (socket.writableEnded) return;
    pending = Buffer.concat([pending, chunk]);
    socket.cork();
    const outcome = answerPending();
    socket.uncork();
    if (outcome === 'garbage') socket.end();
    else if (socket.writableNeedDrain) socket.pause();
  });
}

function framed(message: Buffer): Buffer {
  const frame = Buffer.allocUnsafe(LENGTH_BYTES + message.length);
  message.copy(frame, frame.writeUInt16BE(message.length));
  return frame;
}

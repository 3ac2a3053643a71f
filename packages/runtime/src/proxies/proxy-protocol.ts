import { isIPv6, type Server, type Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { compileAddressList, messageOf, type Refusal } from '@colorcdn/core';
import { MalformedProxyHeader, parseProxyHeader } from './proxy-header.ts';

export interface ProxyProtocolOptions {
  /** From the start of the connection to the end of its header. */
  timeoutMs: number;
  /** Takes a place for a connection that waits for its header, and returns the way to give it back. None closes it. */
  reserve?(socket: Socket): (() => void) | undefined;
  onRefusal(balancer: string | undefined, refusal: Refusal): void;
}

/**
 * Lets connections from `networks` start with a PROXY header. The listeners that the server has so far then get the
 * socket without it, and with the viewer's address as its `remoteAddress`. Peers and health checks may come from the
 * balancer's network, so a connection without a header is taken as it is.
 */
export function acceptProxyProtocol(
  server: Server,
  networks: readonly string[] | undefined,
  { timeoutMs, reserve = () => () => {}, onRefusal }: ProxyProtocolOptions,
): void {
  if (!networks) return;
  const isListed = compileAddressList(networks);
  const listeners = server.listeners('connection');
  const waiting = new Set<Socket>();

  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    const serve = () => {
      for (const listener of listeners) listener.call(server, socket);
    };
    const balancer = socket.remoteAddress;
    // What comes inside TLS is the viewer's own.
    if (!balancer || socket instanceof TLSSocket || !isListed(balancer)) return serve();
    const release = reserve(socket);
    if (!release) return void socket.destroy();
    waiting.add(socket);
    readHeader(socket, timeoutMs, (fault) => {
      release();
      waiting.delete(socket);
      if (fault) onRefusal(balancer, { code: 'bad-proxy-header', message: messageOf(fault) });
      if (!socket.destroyed) serve();
    });
  });

  // The server would wait for these connections, and knows no way to end them.
  const close = server.close.bind(server);
  server.close = (done) => {
    for (const socket of waiting) socket.destroy();
    return close(done);
  };
}

/** Calls `done` once, with the socket either ready to be served or destroyed. One that sends nothing is no fault. */
function readHeader(socket: Socket, timeoutMs: number, done: (fault?: unknown) => void): void {
  let bytes = Buffer.alloc(0);
  let isOver = false;
  const finish = (fault?: unknown) => {
    isOver = true;
    clearTimeout(deadline);
    socket.off('readable', onReadable).off('end', onEnd).off('close', onEnd);
    done(fault);
  };
  const drop = (fault?: unknown) => {
    socket.destroy();
    finish(fault);
  };
  const giveUp = (fault: string) =>
    isOver || drop(bytes.length > 0 ? new MalformedProxyHeader(fault) : undefined);
  const onEnd = () => giveUp('is cut short');
  const onReadable = () => {
    bytes = Buffer.concat([bytes, socket.read() ?? Buffer.alloc(0)]);
    try {
      const header = parseProxyHeader(bytes);
      if (!header) return;
      if (header.client) setRemoteAddress(socket, header.client);
      socket.unshift(bytes.subarray(header.length));
    } catch (fault) {
      return drop(fault);
    }
    finish();
  };
  // After a stall of the process, timers fire before sockets are read.
  const deadline = setTimeout(() => setImmediate(giveUp, `did not arrive within ${timeoutMs} ms`), timeoutMs);
  socket.on('error', () => {});
  socket.on('readable', onReadable).on('end', onEnd).on('close', onEnd);
}

/**
 * Node has no way to set it, so this answers in the kernel's place, for the socket and for a TLS socket on top of it.
 * If a release keeps the address in another way, it throws rather than take the balancer for the viewer.
 */
function setRemoteAddress(socket: Socket, address: string): void {
  const peer = { address, family: isIPv6(address) ? 'IPv6' : 'IPv4', port: socket.remotePort };
  const internals = socket as unknown as {
    _peername: unknown;
    _handle: { getpeername(out: object): number };
  };
  internals._peername = undefined;
  internals._handle.getpeername = (out) => {
    Object.assign(out, peer);
    return 0;
  };
  if (socket.remoteAddress !== address) throw new Error('this release of Node cannot take a PROXY header');
}

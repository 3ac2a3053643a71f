import type { Server as HttpServer } from 'node:http';
import { type AddressInfo, isIPv6, type Server } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, messageOf } from '@colorcdn/core';

export interface Endpoint {
  host: string;
  /** 0 takes any free port. */
  port: number;
}

export function formatEndpoint({ host, port }: Endpoint): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

const LISTEN_FAILURES: Record<string, string> = {
  EADDRINUSE: 'the port is already in use',
  EACCES: 'permission denied',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'no such host',
};

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

/** Says why the listener behind `flag` could not start. */
export function listenError(flag: string, endpoint: Endpoint, cause: unknown): InputError {
  const reason = LISTEN_FAILURES[errorCode(cause) ?? ''] ?? messageOf(cause);
  return new InputError(`${flag}: cannot listen on ${formatEndpoint(endpoint)}: ${reason}`, { cause });
}

/** Resolves with the address and port that were really bound. */
export function listen(server: Server, endpoint: Endpoint, flag: string): Promise<Endpoint> {
  return new Promise((resolve, reject) => {
    const fail = (error: Error) => reject(listenError(flag, endpoint, error));
    server.once('error', fail).listen({ ...endpoint, backlog: 4096 }, () => {
      server.off('error', fail);
      const { address, port } = server.address() as AddressInfo;
      resolve({ host: address, port });
    });
  });
}

const END_KEEP_ALIVE_MS = 500;

/**
 * Goes before `closeServer`, which closes a connection between two requests, perhaps just as the second is sent. For a
 * while each answer says that it is the last on its connection, so busy clients move to another server by themselves.
 */
export async function endKeepAlive(server: HttpServer, hurry: AbortSignal): Promise<void> {
  answerWithClose(server);
  await sleep(END_KEEP_ALIVE_MS, undefined, { signal: hurry }).catch(() => {});
}

/** Every later request is answered with `Connection: close`. */
export function answerWithClose(server: HttpServer): void {
  server.prependListener('request', (_, response) => {
    response.shouldKeepAlive = false;
  });
}

/** Stops accepting, gives requests in progress up to `graceMs` to finish, then cuts them off. */
export async function closeServer(server: HttpServer, graceMs = 0): Promise<void> {
  const sweep = setInterval(() => server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.closeAllConnections(), graceMs);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(sweep);
  clearTimeout(deadline);
}

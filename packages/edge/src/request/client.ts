// What a transport hands to the request steps, which know nothing else of the protocol.
import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import type { AddressTest } from '@colorcdn/core';
import { forwardingOf } from '@colorcdn/runtime';

export interface ClientRequest {
  readonly method: string;
  /** The request target, as sent. */
  readonly url: string;
  /** With `host`, whatever the protocol calls it. */
  readonly headers: IncomingHttpHeaders;
  readonly client: string | undefined;
  /** It came over TLS. */
  readonly isEncrypted?: boolean;
  /** Given by a trusted proxy, or by the worker that holds the connection. */
  readonly id?: string | undefined;
  /** It fails, and doesn't just end, if the upload is cut off. */
  readonly body: Readable | undefined;
  /** To be called if the request proves to be a peer's. */
  readonly onPeerProof?: () => void;
  /** Another worker holds the connection, and has already run `onRequest` for it. */
  readonly isForwarded?: boolean;
}

/** The request as the viewer made it, if it has come through a trusted proxy. */
export function behindProxy(request: ClientRequest, isTrusted: AddressTest): ClientRequest {
  const forwarding = !request.isForwarded && forwardingOf(request.client, request.headers, isTrusted);
  if (!forwarding) return request;
  const { client, id, isHttps } = forwarding;
  return { ...request, client, id, isEncrypted: request.isEncrypted || isHttps };
}

/** What a Reply writes to. Node's ServerResponse is one. */
export interface ClientResponse {
  readonly writableFinished: boolean;
  /** Once the connection has broken: how much of the last write went out before, if the transport knows. */
  readonly partlySent?: number;
  /** Whether the body can be sent by the kernel, straight from a file. */
  readonly takesFiles?: boolean;
  /**
   * Lets `send` write the unsent head and more to the socket's descriptor, if all before has reached the kernel.
   * `send` counts every byte, and the result only the body's.
   */
  sendDirectly?(send: (socket: number, head: Buffer) => number): number;
  /** Calls `send`, which must not throw, when this turn's responses go out. */
  whenSending?(send: () => void): void;
  writeHead(status: number, fields: string[]): unknown;
  /** Like `writeHead`, for fields that are already HTTP/1.1's lines. They must give the date and the body's length. */
  writeLines?(status: number, lines: string): void;
  flushHeaders(): void;
  write(bytes: Buffer, done: (error?: Error | null) => void): unknown;
  end(bytes: Buffer | undefined, done?: () => void): unknown;
  /** Tells the client that the body is not whole. */
  destroy(): unknown;
  on(event: 'close', listener: () => void): unknown;
}

import type { Socket } from 'node:net';

/** Every connection is read into it, since nothing waits meanwhile. */
const shared = Buffer.allocUnsafeSlow(64 * 1024);

interface Internals {
  [key: symbol]: unknown;
  _handle?: { useUserBuffer?(buffer: Buffer): void };
}

/**
 * Hands what arrives to `onBytes`, past the socket's stream and without a new buffer for each read. The bytes are
 * only lent, and a result of false stops the reading until the stream wants more.
 *
 * This is the `onread` option of `net.connect`, which Node doesn't offer for an accepted socket. So if a
 * release keeps it in another way, nothing changes, and the bytes arrive as `data`.
 */
export function readDirectly(socket: Socket, onBytes: (bytes: Buffer) => boolean): void {
  const keys = Object.getOwnPropertySymbols(socket);
  const [buffer, callback] = ['kBuffer', 'kBufferCb'].map((name) =>
    keys.find((key) => key.description === name),
  );
  const internals = socket as unknown as Internals;
  if (!buffer || !callback || !internals._handle?.useUserBuffer) return;
  internals[buffer] = shared;
  internals[callback] = (length: number) => onBytes(shared.subarray(0, length));
  internals._handle.useUserBuffer(shared);
}

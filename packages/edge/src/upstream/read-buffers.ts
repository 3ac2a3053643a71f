// Node reads a socket into a new buffer of 64 KiB each time, and that much garbage keeps the collector running.
// Connections to origins and peers read into larger buffers, which come back here once their bytes are in a slice.
import type { Socket } from 'node:net';
import { buildConnector } from 'undici';
import { discard } from '../store/discard.ts';

const FEW_CONNECTIONS = 48;
const MANY_CONNECTIONS = 256;
const MAX_SPARES = 32;

const spares: Buffer[] = [];
/** How far each buffer that is out was filled. */
const filled = new WeakMap<ArrayBufferLike, number>();
let connections = 0;

/** For plain TCP. TLS hands over one record at a time, whatever the buffer. */
export function connectorWithReadBuffers(options: buildConnector.BuildOptions): buildConnector.connector {
  return (target, callback) => {
    let socket: Socket;
    let buffer = nextBuffer();
    const onRead = (length: number) => {
      const bytes = buffer.subarray(0, length);
      if (length < buffer.length / 4) return socket.push(Buffer.from(bytes));
      filled.set(buffer.buffer, length);
      buffer = nextBuffer();
      return socket.push(bytes);
    };
    const reading = { highWaterMark: mayWaitBytes(), onread: { buffer: () => buffer, callback: onRead } };
    buildConnector({ ...options, ...reading })(target, (...result) => {
      if (result[1]) {
        connections++;
        socket = result[1].once('close', () => connections--);
      }
      callback(...result);
    });
  };
}

/** A socket or a download pauses once this much waits for its reader. */
export const mayWaitBytes = (): number => Math.min(64 * 1024, readBytes());

/** The caller has no more use for a chunk of a body, nor for any before it. Their bytes may now be gone. */
export function recycle({ buffer, byteOffset, length }: Buffer): void {
  if (filled.get(buffer) !== byteOffset + length) return;
  filled.delete(buffer);
  if (spares.length < MAX_SPARES) spares.push(Buffer.from(buffer));
  else discard(Buffer.from(buffer));
}

/** A stalled fetch ties up half a dozen buffers, so they shrink as connections grow in number. */
function readBytes(): number {
  if (connections <= FEW_CONNECTIONS) return 256 * 1024;
  return connections <= MANY_CONNECTIONS ? 64 * 1024 : 16 * 1024;
}

function nextBuffer(): Buffer {
  const size = readBytes();
  const spare = spares.pop();
  return spare?.length === size ? spare : Buffer.allocUnsafeSlow(size);
}

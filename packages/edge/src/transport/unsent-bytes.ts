import type { Socket } from 'node:net';

/**
 * When a connection ends, tells how many written bytes still wait for the kernel. Node forgets that before its `close`
 * event, and doesn't document the count, so `note` may never be called.
 */
export function watchUnsentBytes(socket: Socket, note: (bytes: number) => void): void {
  const look = () => {
    const bytes = (socket as { _handle?: { writeQueueSize?: number } })._handle?.writeQueueSize;
    if (bytes) note(bytes);
  };
  const destroy = socket._destroy;
  socket.on('end', look)._destroy = (error, done) => {
    look();
    destroy.call(socket, error, done);
  };
}

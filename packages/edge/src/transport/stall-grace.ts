// After a stall of the edge's own, timers fire before sockets are read. What a client sent in time gets its turn first.
import type { Socket } from 'node:net';

/** For the round trips that a client could not make while the edge stood still. */
const GRACE_MS = 1000;

/** For an idle timeout that has fired: expires unless `progress` changes once the sockets have been read. */
export function expireIfIdle(progress: () => number, expire: () => void, spare?: () => void): void {
  const before = progress();
  setImmediate(() => (progress() === before ? expire() : spare?.()));
}

/** For a deadline that has passed: calls `check` at once, or after the grace if the client's bytes were waiting. */
export function afterGrace(socket: Socket, check: () => void): void {
  const putOff = () => setTimeout(check, GRACE_MS).unref();
  expireIfIdle(() => socket.bytesRead, check, putOff);
}

export function closeIfIdle(socket: Socket): void {
  const close = () => socket.destroy();
  expireIfIdle(() => socket.bytesRead, close);
}

import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { atEnd } from './cleanup.ts';

const PACKET_BYTES = 16 * 1024;
const LEAST_SLEEP_MS = 10;

/**
 * Stands in front of a port on loopback, and can freeze as a stopped process does: it accepts, and says nothing.
 * Throttled, it is a slow link with endless buffers, so that a sender learns nothing from its socket.
 */
export async function startRelay(port: () => number) {
  const sockets = new Set<Socket>();
  const carried = { up: 0, down: 0 };
  let frozen = false;
  let bytesPerSecond = Infinity;
  const join = (from: Socket, to: Socket, direction: keyof typeof carried) => {
    let [queue, busyUntil] = [Promise.resolve(), 0];
    async function pass(packet: Buffer, arrivedAt: number) {
      busyUntil = Math.max(busyUntil, arrivedAt) + (1000 * packet.length) / bytesPerSecond;
      if (busyUntil - performance.now() > LEAST_SLEEP_MS) await sleep(busyUntil - performance.now());
      carried[direction] += packet.length;
      to.write(packet);
    }
    sockets.add(from);
    from.on('error', () => {});
    from.on('data', (bytes: Buffer) => {
      const now = performance.now();
      for (let at = 0; at < bytes.length; at += PACKET_BYTES)
        queue = queue.then(() =>
          to.destroyed ? undefined : pass(bytes.subarray(at, at + PACKET_BYTES), now),
        );
    });
    from.on('close', () => sockets.delete(from) && queue.then(() => to.end()));
    if (frozen) from.pause();
  };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: port(), host: '127.0.0.1', noDelay: true });
    join(near, far, 'up');
    join(far, near, 'down');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const setFrozen = (value: boolean) => {
    frozen = value;
    for (const socket of sockets) frozen ? socket.pause() : socket.resume();
  };
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    /** Bytes so far, toward the port and from it. */
    carried,
    freeze: () => setFrozen(true),
    thaw: () => setFrozen(false),
    /** For each connection, in each direction. */
    throttle(rate: number) {
      bytesPerSecond = rate;
    },
  };
}

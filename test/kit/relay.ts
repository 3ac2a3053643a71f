import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { atEnd } from './cleanup.ts';

/** Stands in front of a port on loopback, and can freeze as a stopped process does: it accepts, and says nothing. */
export async function startRelay(port: () => number) {
  const sockets = new Set<Socket>();
  let frozen = false;
  const join = (from: Socket, to: Socket) => {
    sockets.add(from);
    from.on('data', (bytes) => to.write(bytes)).on('error', () => {});
    from.on('close', () => sockets.delete(from) && to.end());
    if (frozen) from.pause();
  };
  const server = createServer((near) => {
    const far = connect(port(), '127.0.0.1');
    join(near, far);
    join(far, near);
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
    freeze: () => setFrozen(true),
    thaw: () => setFrozen(false),
  };
}

import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { Admin } from './admin.ts';
import { atEnd, scratchDir } from './cleanup.ts';
import { freePort } from './ports.ts';
import { ServiceProcess } from './service.ts';

/** A controller with these flags, not yet started. */
export async function controllerWith(flags: Record<string, string>, env: NodeJS.ProcessEnv = {}) {
  const port = await freePort();
  const process = new ServiceProcess('controller', { listen: port, data: await scratchDir(), ...flags }, env);
  const url = `http://127.0.0.1:${port}`;
  return Object.assign(process, { port, url, admin: new Admin(url) });
}

/**
 * One address for several ports, as a Kubernetes Service is before it has noticed a death: it deals connections out
 * in turn, and those to a dead port meet silence, as if the machine had lost power.
 */
export async function startBalancer(ports: number[]): Promise<string> {
  const sockets = new Set<Socket>();
  let turn = 0;
  const server = createServer((near) => {
    const far = connect(ports[turn++ % ports.length], '127.0.0.1');
    for (const socket of [near, far]) sockets.add(socket.on('error', () => {}));
    near.on('close', () => far.destroy());
    near.pipe(far).pipe(near, { end: false });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

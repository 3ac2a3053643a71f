import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';

// Each vitest worker draws from its own block, below the range from which systems pick ports by themselves.
// So nothing takes a port between its choice and its use, or while its service is down.
const BLOCK = 1500;
const FIRST = 20_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 8) * BLOCK;
let turn = randomInt(BLOCK);

async function canBind(host: string, port: number): Promise<boolean> {
  const tcp = createServer().listen(port, host);
  const udp = createSocket('udp4').bind(port, host);
  const bound = await Promise.allSettled([once(tcp, 'listening'), once(udp, 'listening')]);
  await Promise.all([once(tcp.close(), 'close'), once(udp.close(), 'close')]);
  return bound.every(({ status }) => status === 'fulfilled');
}

/** A port that is free for TCP and UDP. */
export async function freePort(host = '127.0.0.1'): Promise<number> {
  for (let tries = 0; tries < BLOCK; tries++) {
    const port = FIRST + (turn++ % BLOCK);
    if (await canBind(host, port)) return port;
  }
  throw new Error(`no free port on ${host} from ${FIRST} to ${FIRST + BLOCK - 1}`);
}

/** A different loopback address for each index, or 127.0.0.1 on systems that have no other, such as macOS. */
export async function loopbackAddress(index: number): Promise<string> {
  const address = `127.0.0.${index + 2}`;
  return (await canBind(address, 0)) ? address : '127.0.0.1';
}

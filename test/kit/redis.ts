import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Child } from './child.ts';
import { freePort } from './ports.ts';
import { programPath } from './programs.ts';

export interface RedisServer {
  readonly url: string;
  /** Shuts the server down. Its data stays on disk. */
  stop(): Promise<void>;
  /** Starts it again, on the same port and with the same data. */
  start(): Promise<void>;
  /** Ends the server for good and removes its data. */
  close(): Promise<void>;
}

/** A real redis-server on a free loopback port. */
export async function startRedis(): Promise<RedisServer> {
  const dir = await mkdtemp(join(tmpdir(), 'colorcdn-redis-'));
  const port = await freePort();
  const settings = { bind: '127.0.0.1', port, dir, save: '', appendonly: 'yes', appendfsync: 'no' };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  let child: Child;

  const server: RedisServer = {
    url: `redis://127.0.0.1:${port}`,
    stop: () => child.stop(),
    async start() {
      child = new Child('redis-server', programPath('redis-server'), args);
      await child.line(/Ready to accept connections/);
    },
    async close() {
      await child.kill();
      await rm(dir, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}

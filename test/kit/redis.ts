import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Child } from './child.ts';
import { freePort } from './ports.ts';
import { programPath } from './programs.ts';

export interface RedisServer {
  readonly url: string;
  readonly port: number;
  /** Waits for a line of its log. */
  line(pattern: RegExp): Promise<string>;
  signal(name: 'SIGSTOP' | 'SIGCONT'): void;
  /** Shuts the server down. Its data stays on disk. */
  stop(): Promise<void>;
  /** The same without warning. */
  kill(): Promise<void>;
  /** Starts it again, on the same port and with the same data. */
  start(): Promise<void>;
  /** Ends the server for good and removes its data. */
  close(): Promise<void>;
}

/** A real redis-server on a free loopback port. `lines` go into its config file. */
export async function startRedis(
  lines: (port: number) => string[] = () => [],
  mode: '--sentinel'[] = [],
): Promise<RedisServer> {
  const dir = await mkdtemp(join(tmpdir(), 'colorcdn-redis-'));
  const port = await freePort();
  const file = join(dir, 'redis.conf');
  const usual = [
    'bind 127.0.0.1',
    `port ${port}`,
    `dir "${dir}"`,
    'save ""',
    'appendonly yes',
    'appendfsync no',
  ];
  await writeFile(file, [...usual, ...lines(port), ''].join('\n'));
  let child: Child;

  const server: RedisServer = {
    url: `redis://127.0.0.1:${port}`,
    port,
    line: (pattern) => child.line(pattern),
    signal: (name) => child.signal(name),
    stop: () => child.stop(),
    kill: () => child.kill(),
    async start() {
      child = new Child('redis-server', programPath('redis-server'), [file, ...mode]);
      await child.line(/Ready to accept connections|\+monitor/);
    },
    async close() {
      await child.kill();
      await rm(dir, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}

// A container network on loopback. Each container, Service and node has its own address, so ports stay as written.
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { chmodSync, copyFileSync, renameSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { atEnd, scratchDir } from '../../kit/cleanup.ts';

export interface Endpoint {
  host: string;
  port: number;
}

/** Where a port is on this machine: the tests may lack the right to those below 1024. */
export const unprivileged = (port: number) => (port < 1024 ? port + 10_000 : port);

export class Network {
  /** Makes a Node process look up this network's names. */
  readonly nodeOptions: string;
  readonly #dir: string;
  readonly #prefix = `127.${randomInt(1, 255)}.${randomInt(255)}`;
  readonly #hosts: Record<string, string> = {};
  readonly #cleanups: (() => unknown)[] = [];
  #addresses = 0;

  static async create(): Promise<Network> {
    return new Network(await scratchDir());
  }

  private constructor(dir: string) {
    this.#dir = dir;
    chmodSync(dir, 0o755);
    copyFileSync(join(import.meta.dirname, 'lookup.cjs'), join(dir, 'lookup.cjs'));
    this.nodeOptions = `--require ${join(dir, 'lookup.cjs')}`;
    atEnd(() => Promise.all(this.#cleanups.map((cleanup) => cleanup())));
  }

  /** What runs on the network lasts as long as the network, whichever test starts it. */
  atEnd(cleanup: () => unknown): void {
    this.#cleanups.push(cleanup);
  }

  /** A new address, to which `name` leads from now on. */
  address(name: string): string {
    this.#hosts[name] = `${this.#prefix}.${++this.#addresses}`;
    writeFileSync(join(this.#dir, 'next.json'), JSON.stringify(this.#hosts));
    renameSync(join(this.#dir, 'next.json'), join(this.#dir, 'hosts.json'));
    return this.#hosts[name];
  }

  /** Passes each connection or datagram to whatever `pick` returns then. */
  async forward({ host, port }: Endpoint, protocol: string, pick: () => Endpoint | undefined): Promise<void> {
    const listener =
      protocol.toUpperCase() === 'UDP'
        ? udpRelay(pick).bind(unprivileged(port), host)
        : tcpRelay(pick).listen(unprivileged(port), host);
    this.atEnd(() => listener.close());
    await once(listener, 'listening');
  }
}

function tcpRelay(pick: () => Endpoint | undefined) {
  return createServer((client) => {
    const target = pick();
    if (target) pipeline(client, connect(target), client, () => {});
    else client.destroy();
  });
}

function udpRelay(pick: () => Endpoint | undefined) {
  const front = createSocket('udp4', (query, client) => {
    const target = pick();
    if (!target) return;
    const back = createSocket('udp4', (answer) => {
      if (isOpen) front.send(answer, client.port, client.address);
      back.close();
    });
    back.unref().bind(0, '127.0.0.1').send(query, target.port, target.host);
  });
  let isOpen = true;
  return front.on('close', () => (isOpen = false));
}

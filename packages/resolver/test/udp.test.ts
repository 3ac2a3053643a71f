import { createSocket } from 'node:dgram';
import { on, once } from 'node:events';
import { connect, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { createLogger } from '@colorcdn/runtime';
import { describe, expect, it, onTestFinished } from 'vitest';
import { loadKernel } from '../src/dns/kernel.ts';
import { listenDns } from '../src/dns/server.ts';
import { encodeQuery, exchange } from './kit/clients.ts';
import { HOST, startCluster } from './kit/scripted-cluster.ts';

const isLinux = process.platform === 'linux';
const hasIpv6 = Object.values(networkInterfaces()).some((all) =>
  all.some(({ address }) => address === '::1'),
);
const logger = createLogger('resolver', 'silent');

function clientAt(host) {
  const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4').bind(0, host);
  onTestFinished(() => void socket.close());
  return socket;
}

describe.each([
  ['in batches', true],
  ['one by one', false],
])('UDP %s', (_, batchUdp) => {
  async function serve(host, respond, port = 0) {
    const server = await listenDns({ host, port }, respond, logger, batchUdp ? loadKernel() : undefined);
    onTestFinished(server.close);
    expect(server.isBatched).toBe(batchUdp && isLinux);
    return server.endpoint.port;
  }

  it('gives each client of a burst its own responses, past unanswered and unsendable ones', async () => {
    const port = await serve('127.0.0.1', (message) => {
      if (message[1] % 5 === 1) return undefined;
      return message[1] % 5 === 2 ? Buffer.alloc(2 ** 16) : Buffer.from(message);
    });
    const burst = async (client) => {
      const socket = clientAt('127.0.0.1');
      const sent = Array.from({ length: 50 }, (_, at) =>
        Buffer.alloc(2 + ((at * 37) % 90), at).fill(client, 0, 1),
      );
      for (const message of sent) socket.send(message, port, '127.0.0.1');
      const received = [];
      for await (const [response] of on(socket, 'message')) if (received.push(response) === 30) break;
      expect(received).toEqual(sent.filter((_, at) => ![1, 2].includes(at % 5)));
    };
    await Promise.all([1, 2, 3].map(burst));
  });

  it.for([
    ['127.0.0.1', '127.0.0.1', [127, 0, 0, 1]],
    ['::1', '::1', [...Array(15).fill(0), 1]],
    ['::', '::1', [...Array(15).fill(0), 1]],
    ['::', '127.0.0.1', [127, 0, 0, 1]],
  ])('on %s knows a client at %s', async ([host, client, bytes], { skip }) => {
    if (isIPv6(host) && !hasIpv6) skip('needs IPv6');
    const port = await serve(host, (_, source) => Buffer.from(source));
    const socket = clientAt(client);
    socket.send('', port, client);
    expect([...(await once(socket, 'message'))[0]]).toEqual(bytes);
  });

  it.runIf(batchUdp && isLinux).for(['0.0.0.0', '::'])(
    'on %s answers from the address that was asked',
    async (host, { skip }) => {
      if (isIPv6(host) && !hasIpv6) skip('needs IPv6');
      const port = await serve(host, () => Buffer.from('response'));
      const socket = clientAt('127.0.0.1');
      for (const asked of ['127.0.0.2', '127.0.0.3', '127.0.0.1']) {
        socket.send('query', port, asked);
        expect((await once(socket, 'message'))[1].address).toBe(asked);
      }
    },
  );

  it('serves timers and TCP while its queue never empties', async () => {
    const flood = createSocket({ type: 'udp4', lookup: (address, _, done) => done(null, address, 4) });
    let left = 50_000;
    // Each query puts the next in the queue before it is answered.
    const port = await serve('127.0.0.1', (_, __, transport) => {
      if (transport === 'tcp') return Buffer.from('response');
      if (left-- > 0) flood.send('query', port, '127.0.0.1');
      return undefined;
    });
    await new Promise((bound) => flood.bind(0, '127.0.0.1', bound));
    flood.send('query', port, '127.0.0.1');
    await expect.poll(() => left, { interval: 1 }).toBeLessThan(49_900);
    await once(connect(port, '127.0.0.1').end('\0\x01q'), 'data');
    const leftThen = left;
    left = 0;
    flood.close();
    expect(leftThen).toBeGreaterThan(0);
  });

  it('names a port that is taken', async () => {
    const socket = clientAt('127.0.0.1');
    await once(socket, 'listening');
    await expect(serve('127.0.0.1', () => undefined, socket.address().port)).rejects.toThrow(
      /--dns: cannot listen .* in use/,
    );
  });

  it('answers a large query, and frees its port when it closes', async () => {
    const cluster = await startCluster({ flags: { batchUdp } });
    const padding = { code: 12, data: Buffer.alloc(8000) };
    const response = await exchange(cluster, encodeQuery(HOST, 'A', { opt: { options: [padding] } })).finally(
      cluster.close,
    );
    expect(response.answers).toMatchObject([{ data: '192.0.2.11' }]);
    await serve('127.0.0.1', () => undefined, cluster.resolver.dns.port);
  });
});

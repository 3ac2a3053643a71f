import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { PROXY_V2, proxyV1, proxyV2 } from '../../../test/kit/proxy-headers.ts';
import { acceptProxyProtocol, closeServer, listen, newRequestId } from '../src/index.ts';

const REQUEST = Buffer.from('PROPFIND / HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n');
const IPV6_PORTS = `${'00'.repeat(16)}13880050`;

/** A server that answers with the client's address. */
async function start(networks = ['127.0.0.1'], timeoutMs = 20_000) {
  const refusals: string[] = [];
  const server = createServer(({ socket }, response) => response.end(`<${socket.remoteAddress}>`));
  acceptProxyProtocol(server, networks, { timeoutMs, onRefusal: (_, { message }) => refusals.push(message) });
  const endpoint = await listen(server, { host: '127.0.0.1', port: 0 }, 'test');
  onTestFinished(() => closeServer(server));
  async function send(...pieces: Uint8Array[]) {
    const socket = connect({ ...endpoint, noDelay: true });
    const answer = text(socket).catch(() => '');
    await once(socket, 'connect');
    for (const piece of pieces) {
      socket.write(piece);
      await turn();
    }
    return answer;
  }
  return { server, refusals, send };
}

it.each([
  ['version 1', proxyV1('192.0.2.7'), '192.0.2.7'],
  ['version 1 with IPv6', proxyV1('2001:DB8:0::7'), '2001:db8::7'],
  ['UNKNOWN', Buffer.from('PROXY UNKNOWN any thing\r\n'), '127.0.0.1'],
  ['version 2', PROXY_V2, '192.0.2.7'],
  ['version 2 with IPv6', proxyV2('2121', `20010db8${'00'.repeat(11)}07${IPV6_PORTS}`), '2001:db8::7'],
  ['a mapped address', proxyV2('2121', `${'00'.repeat(10)}ffffc0000207${IPV6_PORTS}`), '192.0.2.7'],
  ['LOCAL', proxyV2('2011', 'c00002077f00000113880050'), '127.0.0.1'],
  ['an unspecified family', proxyV2('2100'), '127.0.0.1'],
  ['no header', Buffer.alloc(0), '127.0.0.1'],
])('reads %s, in one packet or byte by byte', async (_, header, client) => {
  const { send } = await start();
  const bytes = Buffer.concat([header, REQUEST]);
  expect(await send(bytes)).toContain(`<${client}>`);
  expect(await send(...[...bytes].map((byte) => Uint8Array.of(byte)))).toContain(`<${client}>`);
});

it.each([
  ['is longer than 107 bytes', Buffer.from(`PROXY UNKNOWN ${'x'.repeat(100)}\r\n`)],
  ['is malformed', Buffer.from('PROXY TCP4 192.0.2.7\r\n')],
  ['has an address or port that is not valid', Buffer.from('PROXY TCP4 ::1 ::1 1 1\r\n')],
  ['is longer than 4096 bytes', proxyV2('2111', '00'.repeat(4081))],
  ['has an unknown version or command', proxyV2('3111')],
  ['has an unknown protocol', proxyV2('2141')],
  ['is too short for its addresses', proxyV2('2111', 'c0000207')],
])('closes a connection whose header %s', async (fault, header) => {
  const { send, refusals } = await start();
  expect(await send(Buffer.concat([header, REQUEST]))).toBe('');
  expect(refusals).toEqual([`the PROXY header ${fault}`]);
});

it('closes a connection whose header is late, and says nothing of one that never spoke', async () => {
  const { send, refusals } = await start(undefined, 500);
  expect(await Promise.all([send(PROXY_V2.subarray(0, 20)), send()])).toEqual(['', '']);
  expect(refusals).toEqual(['the PROXY header did not arrive within 500 ms']);
});

it('takes no header from another network, and only one from a listed one', async () => {
  const [unlisted, listed] = [await start(['10.0.0.0/8']), await start()];
  const forged = Buffer.concat([proxyV1('192.0.2.7'), REQUEST]);
  expect(await unlisted.send(forged)).toMatch(/^HTTP\/1.1 400/);
  expect(await listed.send(Buffer.concat([proxyV1('127.0.0.1'), forged]))).toMatch(/^HTTP\/1.1 400/);
});

it('closes without waiting for a header', async () => {
  const { server, send } = await start(undefined, 3_600_000);
  const answer = send();
  await once(server, 'connection');
  await closeServer(server);
  expect(await answer).toBe('');
});

it('makes request ids that never repeat', () => {
  expect(new Set(Array.from({ length: 5000 }, newRequestId)).size).toBe(5000);
});

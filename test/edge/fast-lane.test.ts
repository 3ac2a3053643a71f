// The edge's own HTTP/1.1 reader and writer, held against Node's.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { type AddressInfo, connect, createServer as createTcpServer } from 'node:net';
import { Duplex } from 'node:stream';
import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { readDirectly } from '../../packages/edge/src/transport/read-directly.ts';
import { SimpleRequestReader } from '../../packages/edge/src/transport/simple-request.ts';
import { atEnd } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

let rig: Rig;
beforeAll(async () => {
  rig = await startRig({ sites: ['a'] });
});

/** What Node's server makes of some bytes. */
function readByNode(bytes: Buffer) {
  const socket = new Duplex({ read() {}, write: (_, __, done) => done() });
  const server = createServer();
  const read = new Promise((resolve) => {
    server.on('request', ({ method, url, headers }) => resolve({ method, url, headers }));
    server.on('clientError', resolve).emit('connection', socket);
  });
  socket.push(bytes);
  return read.finally(() => socket.destroy());
}

it("reads a request as Node's parser does, or not at all", async () => {
  const names = [
    'Range',
    'range',
    'Host',
    'Connection',
    'Content-Length',
    'Cookie',
    '__proto__',
    'X-a_1',
    '',
  ];
  const values = ['', ' a b ', '\t1', 'Keep-Alive', 'close', 'a:b', '\u00e9'];
  const line = fc.tuple(fc.constantFrom(...names), fc.constantFrom(...values)).map((pair) => pair.join(':'));
  const flaw = fc.constantFrom('', '', '', '', '\r', '\n', '\r\n', ' ', '\t', '\0', ':', '#', '\x7f');
  const reader = new SimpleRequestReader(undefined);
  let taken = 0;
  const agrees = fc.asyncProperty(
    fc.array(line, { maxLength: 3 }),
    flaw,
    fc.nat(),
    async (lines, flaw, at) => {
      const text = ['GET /a/b.ts?c=%20 HTTP/1.1', 'host: a', ...lines, '', ''].join('\r\n');
      const cut = at % (text.length + 1);
      const bytes = Buffer.from(text.slice(0, cut) + flaw + text.slice(cut), 'latin1');
      const ours = reader.read(bytes);
      if (!ours) return;
      taken++;
      expect(await readByNode(bytes)).toEqual({ method: ours.method, url: ours.url, headers: ours.headers });
      // An edit must not reach the connection's next request.
      ours.headers.host = 'edited';
      expect(await readByNode(bytes)).toEqual({
        method: ours.method,
        url: ours.url,
        headers: reader.read(bytes).headers,
      });
    },
  );
  await fc.assert(agrees, { seed: 1, numRuns: 3000 });
  expect(taken).toBeGreaterThan(300);
});

function dial() {
  const socket = connect(rig.edges[0].options.listen.port, '127.0.0.1').setEncoding('latin1');
  atEnd(() => socket.destroy());
  let heard = '';
  socket.on('data', (text) => (heard += text));
  const hear = (text: string) => until(`the edge sends ${text}`, () => heard.includes(text) && heard);
  return { socket, hear };
}
const ask = (path: string, method = 'GET', more = '') =>
  `${method} ${path} HTTP/1.1\r\nhost: ${HOST}\r\n${more}\r\n`;
const serve = (text: string) => rig.origin.add('a.mp4', file(Buffer.from(text))).path;

it('reads an accepted socket past its stream, on this release of Node', async () => {
  const server = createTcpServer().listen(0, '127.0.0.1');
  atEnd(() => server.close());
  await once(server, 'listening');
  connect((server.address() as AddressInfo).port, '127.0.0.1').end('<bytes>');
  const [socket] = await once(server, 'connection');
  const heard: string[] = [];
  socket.on('data', () => heard.push('the stream'));
  readDirectly(socket, (bytes) => heard.push(bytes.toString()) > 0);
  await once(socket, 'close');
  expect(heard).toEqual(['<bytes>']);
});

it.each([
  ['a segment', 'a.m4s', {}, {}],
  ['a range', 'a.m4s', {}, { range: 'bytes=2-4' }],
  ["an origin's own CORS fields", 'a.m4s', { 'access-control-allow-origin': 'https://a.example' }, {}],
  ['an old copy with tags', 'a.mp4', { age: '500', 'cache-control': 'max-age=9000', 'cache-tag': 'x' }, {}],
])("gives a hit the same head as Node's server does, for %s", async (_, name, fields, asked) => {
  const { path } = rig.origin.add(name, file(Buffer.from('<segment>'), fields));
  await view(rig.edges[0], path);
  async function hitWith(more: object) {
    const { status, body, headers } = await view(rig.edges[0], path, { ...asked, ...more });
    const { date, age, connection, 'keep-alive': _, 'x-request-id': id, ...rest } = headers;
    expect(id).toMatch(/^[\da-f]{20}$/);
    expect(Math.abs(Date.parse(date) - Date.now())).toBeLessThan(60_000);
    return { status, body, rest, ageInMinutes: Math.floor(Number(age) / 60) };
  }
  await until('it is a hit', async () => (await hitWith({})).rest['cache-status'].includes('hit'));
  const [first, second] = [await hitWith({}), await hitWith({})];
  const byNode = await hitWith({ connection: 'close' });
  expect([first, second]).toEqual([byNode, byNode]);
});

it('answers in order when a request arrives during an answer', async () => {
  const { opened, open } = barrier();
  const slow = rig.origin.add('a.mp4', heldFile(Buffer.from('<first>'), 3, opened));
  const { socket, hear } = dial();
  socket.write(ask(slow.path));
  await hear('<fi');
  await new Promise((sent) => socket.write(ask(serve('<second>')) + ask(serve('<third>')), sent));
  await rig.edges[0].metric('connections');
  open();
  expect((await hear('<third>')).match(/<\w+>/g)).toEqual(['<first>', '<second>', '<third>']);
});

it('carries on through a head in two packets, an upload and a last request', async () => {
  const echo = rig.origin.add('in', (request, response) => request.pipe(response));
  const { socket, hear } = dial();
  socket.write(ask(serve('<unsent>'), 'HEAD'));
  await hear('content-length: 8');
  const split = ask(serve('<split>'));
  socket.write(split.slice(0, 20));
  await rig.edges[0].metric('connections');
  socket.write(split.slice(20));
  await hear('<split>');
  socket.write(`${ask(echo.path, 'POST', 'content-length: 6\r\n')}<echo>`);
  await hear('<echo>');
  socket.write(ask(serve('<last>'), 'GET', 'connection: close\r\n'));
  await once(socket, 'end');
  expect((await hear('<last>')).match(/<\w+>/g)).toEqual(['<split>', '<echo>', '<last>']);
});

it('frames a body of unknown length in chunks', async () => {
  const { opened, open } = barrier();
  const growing = rig.origin.add('a.m4s', async (_, response) => {
    response.write('0123456789');
    await opened;
    response.end('!');
  });
  const { socket, hear } = dial();
  socket.write(ask(growing.path));
  await hear('0123456789');
  open();
  expect(await hear('0\r\n\r\n')).toMatch(/chunked\r\n.*\r\n\r\na\r\n0123456789\r\n1\r\n!\r\n0\r\n\r\n$/s);
});

it('counts Max-Forwards down, and is the last to get a request at 0', async () => {
  const { path, requests } = rig.origin.add('a', (_, response) => response.end('<origin>'));
  const { socket, hear } = dial();
  socket.write(ask(path, 'OPTIONS', 'max-forwards: 0\r\n') + ask(path, 'OPTIONS', 'max-forwards: 2\r\n'));
  expect(await hear('<origin>')).toMatch(/^HTTP\/1.1 204/);
  expect(requests.map(({ headers }) => headers['max-forwards'])).toEqual(['1']);
});

import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { Duplex } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { beforeAll, beforeEach, expect, it, onTestFinished } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { answerTo, send } from '../kit/http2-viewer.ts';
import { file } from '../kit/scripted-origin.ts';
import { startTlsRig, type TlsRig } from '../kit/tls-rig.ts';

const LIMIT_MS = 600;
const HEAD = `GET /a.ts HTTP/1.1\r\nhost: ${HOST}\r\n`;
let rig: TlsRig;

beforeAll(async () => {
  rig = await startTlsRig({ timeouts: { headersMs: LIMIT_MS, uploadMs: LIMIT_MS, idleMs: LIMIT_MS } });
  rig.origin.add('/a.ts', file(Buffer.from('a')));
});

beforeEach(() => rig.metricIs('connections', 0));

/** A connection on which the test can make the edge stall just as the client's next bytes have been sent. */
async function dial(port: number) {
  const tcp = connect({ port, host: '127.0.0.1', noDelay: true });
  let held: Buffer[] | undefined;
  const wire = new Duplex({
    read() {},
    write(bytes, _, done) {
      if (held) held.push(bytes);
      else tcp.write(bytes);
      done();
    },
  });
  tcp.on('data', (bytes) => wire.push(bytes)).on('error', () => {});
  tcp.on('close', () => wire.push(null));
  onTestFinished(() => void tcp.destroy());
  await once(tcp, 'connect');

  async function stallAfter<Result>(write: () => Result): Promise<[Result]> {
    held = [];
    const result = write();
    // A round trip, in which the edge reads all that came before.
    await rig.edge.metric('connections');
    await new Promise(setImmediate);
    tcp.write(Buffer.concat(held));
    held = undefined;
    // The edge runs in this process, and its timers come next.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, LIMIT_MS + 200);
    return [result];
  }
  return { wire, stallAfter };
}

const secure = (socket: Duplex) =>
  connectTls({ socket, ca: rig.ca, servername: HOST, ALPNProtocols: ['h2'] });

it("answers a request whose head reached Node's parser during a stall", async () => {
  const { wire, stallAfter } = await dial(rig.ports.plain);
  wire.write(HEAD);
  await stallAfter(() => wire.write('\r\n'));
  expect(String(await once(wire, 'data'))).toMatch(/^HTTP\/1.1 200 /);
});

it('still ends a head that a stall leaves unfinished', async () => {
  const { wire, stallAfter } = await dial(rig.ports.plain);
  wire.write(HEAD);
  await stallAfter(() => wire.write('x: '));
  const drip = setInterval(() => wire.write('x'), 50);
  onTestFinished(() => clearInterval(drip));
  expect(String(await once(wire, 'data'))).toMatch(/^HTTP\/1.1 408 /);
});

it('finishes a TLS handshake that began during a stall', async () => {
  const { wire, stallAfter } = await dial(rig.ports.tls);
  const [socket] = await stallAfter(() => secure(wire));
  await once(socket, 'secureConnect');
  expect(socket.alpnProtocol).toBe('h2');
});

it('answers an HTTP/2 request that came during a stall', async () => {
  const { wire, stallAfter } = await dial(rig.ports.tls);
  const session = connectHttp2(`https://${HOST}`, { createConnection: () => secure(wire) }).on(
    'error',
    () => {},
  );
  await once(session, 'remoteSettings');
  const [answer] = await stallAfter(() => answerTo(send(session, '/a.ts')));
  expect((await answer).status).toBe(200);
});

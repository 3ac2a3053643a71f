import { once } from 'node:events';
import { type ClientHttp2Session, constants } from 'node:http2';
import { beforeAll, expect, it } from 'vitest';
import { answerTo, send } from '../kit/http2-viewer.ts';
import { file } from '../kit/scripted-origin.ts';
import { startTlsRig, type TlsRig } from '../kit/tls-rig.ts';

type Act = (session: ClientHttp2Session) => Promise<unknown>;
let rig: TlsRig;

beforeAll(async () => {
  rig = await startTlsRig({ maxResets: 20 });
  rig.origin.add('/small.ts', file(Buffer.alloc(10)));
  rig.origin.add('/one-write.ts', file(Buffer.alloc(2000)));
  rig.origin.add('/large.ts', file(Buffer.alloc(600_000)));
  rig.origin.add('/silent.ts', (request) => request.resume());
  rig.origin.add('/in', (request, response) => request.resume().on('end', () => response.end('thanks')));
  rig.origin.add('/cut', (_, response) => response.write('half', () => response.destroy()));
});

const ping = (session: ClientHttp2Session) => new Promise((resolve) => session.ping(resolve));
const closed = (stream: ReturnType<typeof send>) =>
  new Promise((resolve) => stream.resume().on('close', resolve));

/** Acts up to 40 times, and resolves with the code of the edge's GOAWAY, if it sent one. */
async function goawayAfter(act: Act, initialWindowSize = 65_535) {
  const session = rig.http2();
  let code: number | undefined;
  const goaway = new Promise((resolve) => session.once('close', resolve));
  session.once('goaway', (given) => (code = given));
  await new Promise((resolve) => session.settings({ initialWindowSize }, resolve));
  for (let round = 0; round < 4 && !session.destroyed; round++)
    await Promise.race([goaway, Promise.allSettled(Array.from({ length: 10 }, () => act(session)))]);
  if (!session.destroyed) await ping(session);
  session.destroy();
  await rig.metricIs('connections', 0);
  return code;
}

const resetAnswer =
  (path: string): Act =>
  async (session) => {
    const stream = send(session, path);
    await once(stream, 'response');
    stream.close(constants.NGHTTP2_NO_ERROR);
  };

const resetRequest =
  (method: string): Act =>
  async (session) => {
    const stream = send(session, '/silent.ts', { ':method': method });
    await new Promise(setImmediate);
    stream.close(constants.NGHTTP2_NO_ERROR);
    await closed(stream);
  };

it.each<[string, Act]>([
  ['a GET with NO_ERROR before its answer', resetRequest('GET')],
  ['a HEAD with NO_ERROR before its answer', resetRequest('HEAD')],
  ['an answer with NO_ERROR in its middle', resetAnswer('/large.ts')],
  ['an answer with NO_ERROR in its last write', resetAnswer('/one-write.ts')],
  [
    'by breaking the protocol',
    (session) => closed(send(session, '/silent.ts', { ':method': 'PUT', 'content-length': 1 }).end('more')),
  ],
])('counts it when a client resets %s', async (_, act) => {
  expect(await goawayAfter(act, 100)).toBe(constants.NGHTTP2_ENHANCE_YOUR_CALM);
});

it.each<[string, Act]>([
  ['finished GETs', (session) => answerTo(send(session, '/small.ts'))],
  ['finished HEADs', (session) => answerTo(send(session, '/small.ts', { ':method': 'HEAD' }))],
  ['finished uploads', (session) => answerTo(send(session, '/in', { ':method': 'PUT' }).end('all'))],
  ["the edge's own resets", (session) => closed(send(session, '/cut', { authorization: 'Basic eDp5' }))],
])('does not count %s', async (_, act) => {
  expect(await goawayAfter(act)).toBeUndefined();
});

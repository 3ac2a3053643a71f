// The time limits on connections, toward origins and toward viewers.
import { expect, it, onTestFinished, vi } from 'vitest';
import { UpstreamServer } from '../../packages/edge/src/upstream/server.ts';
import { makeAuthority, tlsDirWith } from '../kit/certificates.ts';
import { HOST } from '../kit/cluster.ts';
import { answerTo, connectHttp2, send } from '../kit/http2-viewer.ts';
import { freePort } from '../kit/ports.ts';
import { startRig } from '../kit/rig.ts';
import { barrier, file, heldFile, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { routeOf, view } from '../kit/viewer.ts';

const BODY = Buffer.from('video');

it('opens a new connection after a minute, and lets the old one finish its transfer', async () => {
  const origin = await ScriptedOrigin.start();
  const { opened, open } = barrier();
  const [quick, slow] = [origin.add('a.ts', file(BODY)), origin.add('b.ts', heldFile(BODY, 1, opened))];
  const server = new UpstreamServer(origin.url, 16_384, undefined);
  onTestFinished(() => server.cutOff());
  const start = ({ path }: { path: string }) => server.request({ method: 'GET', path });
  const finish = async (download: Awaited<ReturnType<typeof start>>) => {
    const chunks = [];
    for (let chunk = await download.read(); chunk; chunk = await download.read()) chunks.push(chunk);
    // The pool takes the connection back in a later turn.
    await new Promise(setImmediate);
    expect(Buffer.concat(chunks)).toEqual(BODY);
  };

  const held = await start(slow);
  await finish(await start(quick));
  await finish(await start(quick));
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 61_000);
  onTestFinished(() => clock.mockRestore());
  await finish(await start(quick));
  const [first, second, third] = quick.requests.map(({ socket }) => socket);
  expect([second === first, third === first]).toEqual([true, false]);
  open();
  await finish(held);
  await until('the old connections close', () => first.destroyed && slow.requests[0].socket.destroyed);
});

it('cuts no viewer or peer that waits for a failover for longer than the idle limit', async () => {
  const [silent, spare] = [await ScriptedOrigin.start(), await ScriptedOrigin.start()];
  const paths = ['/fast.ts', '/other.ts', '/http2.ts', '/peer.ts'];
  for (const path of paths) {
    silent.add(path, () => {});
    spare.add(path, file(BODY));
  }
  const [authority, port] = [await makeAuthority(), await freePort()];
  const tls = {
    tlsListen: { host: '127.0.0.1', port },
    tlsDir: await tlsDirWith(authority.issue('edge', [HOST])),
  };
  const { edges } = await startRig({
    sites: ['a', 'b'],
    service: { originTimeout: '3s', origins: [silent, spare].map(({ url }) => ({ url, site: 'a' })) },
    edge: (id) => ({ timeouts: { idleMs: 500 }, ...(id === 'a' && tls) }),
  });
  const [fast, other, http2, peer] = await Promise.all([
    view(edges[0], paths[0]),
    view(edges[0], paths[1], { 'content-length': '0', connection: 'close' }),
    answerTo(send(connectHttp2(port, authority.cert), paths[2])),
    view(edges[1], paths[3]),
  ]);
  expect([fast, other, http2, peer].map(({ body }) => body)).toEqual([BODY, BODY, BODY, BODY]);
  expect(routeOf(peer)).toEqual(['b', 'a']);
});

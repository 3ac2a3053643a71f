// Every way in which a request names its host, at an edge, a resolver and a controller whose service takes any.
import { once } from 'node:events';
import { connect } from 'node:net';
import { startResolver } from '@colorcdn/resolver';
import { createLogger } from '@colorcdn/runtime';
import { beforeAll, describe, expect, it } from 'vitest';
import { makeAuthority, tlsDirWith } from '../kit/certificates.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { answerTo, connectHttp2, send } from '../kit/http2-viewer.ts';
import { freePort } from '../kit/ports.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { CLUSTER_TOKEN } from '../kit/service.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const VALID =
  'a my_host a.test. A.TEST:8080 a.test: 192.0.2.1:80 [::1] [2001:DB8::1]:65535 [::ffff:192.0.2.1]:'.split(
    ' ',
  );
/** HTTP/2 and a URL can carry these too. */
const BAD_ANYWHERE =
  'me@host me:pw@host :80 a:b a:-1 a:1:2 a:65536 . a..b a%zz [::1 [] [a] [1::2::3] [::1]x [::1]:65536'.split(
    ' ',
  );
const BAD = [
  ...BAD_ANYWHERE,
  '',
  'a b',
  'a\tb',
  'a/b',
  'a?b',
  'a#b',
  'a\\b',
  'a"b',
  'é.test',
  '::1',
  '[fe80::1%25eth0]',
];

let rig: Rig;
let http2: () => ReturnType<typeof connectHttp2>;
let path: string;
const ports = { edge: 0, resolver: 0, controller: 0 };

async function statusOf(port: number, line: string, ...fields: string[]): Promise<number> {
  const socket = connect(port, '127.0.0.1');
  socket.write([line, ...fields, '', ''].join('\r\n'));
  const [answer] = await once(socket, 'data').finally(() => socket.destroy());
  return Number(String(answer).split(' ')[1]);
}

async function expectEach(hosts: string[], status: number, ask: (host: string) => Promise<unknown>) {
  for (const host of hosts) expect(await ask(host), JSON.stringify(host)).toBe(status);
}

beforeAll(async () => {
  const authority = await makeAuthority();
  const tlsDir = await tlsDirWith(authority.issue('edge', [HOST]));
  const tlsListen = { host: '127.0.0.1', port: await freePort() };
  rig = await startRig({ sites: ['a'], service: { hosts: ['*'] }, edge: { tlsListen, tlsDir } });
  http2 = () => connectHttp2(tlsListen.port, authority.cert);
  path = rig.origin.add('a.ts', file(Buffer.from('video'))).path;
  const { controllerUrl, listen } = rig.edges[0].options;
  Object.assign(ports, {
    edge: listen.port,
    resolver: await freePort(),
    controller: +new URL(controllerUrl).port,
  });
  const resolver = await startResolver({
    controllerUrl,
    dns: { host: '127.0.0.1', port: 0 },
    http: { host: '127.0.0.1', port: ports.resolver },
    dataDir: await scratchDir(),
    clusterToken: CLUSTER_TOKEN,
    logger: createLogger('resolver', 'silent'),
  });
  atEnd(() => resolver.close());
  await until(
    'it redirects',
    async () => (await statusOf(ports.resolver, 'GET / HTTP/1.1', 'host: a')) === 302,
  );
});

describe.each([
  { name: "the edge's own parser", server: 'edge', served: 200, more: [] },
  { name: "Node's parser at the edge", server: 'edge', served: 200, more: ['connection: close'] },
  { name: 'the resolver', server: 'resolver', served: 302, more: [] },
  { name: 'the controller', server: 'controller', served: 200, more: [] },
])('$name', ({ server, served, more }) => {
  const target = () => (server === 'controller' ? '/healthz' : path);
  const ask = (start: string, ...fields: string[]) =>
    statusOf(ports[server], `GET ${start}${target()} HTTP/1.1`, ...fields, ...more);

  it('takes any valid Host, and no other', async () => {
    await expectEach(VALID, served, (host) => ask('', `host: ${host}`));
    await expectEach(BAD, 400, (host) => ask('', `host: ${host}`));
    expect([await ask('', 'accept: */*'), await ask('', 'host: a', 'Host: a')]).toEqual([400, 400]);
    expect(await statusOf(ports[server], `GET ${target()} HTTP/1.0`, 'host: me@host')).toBe(400);
  });

  it('checks the host of an absolute target, and Host beside it', async () => {
    await expectEach(VALID, served, (host) => ask(`http://${host}`, 'host: a'));
    await expectEach([...BAD_ANYWHERE, ''], 400, (host) => ask(`http://${host}`, 'host: a'));
    expect(await ask('http://a', 'host: a b')).toBe(400);
  });

  it.skipIf(server === 'controller')("checks the host in the router's prefix", async () => {
    await expectEach([...VALID, '2001:db8::1'], served, (host) => ask(`/_colorcdn/host/${host}`, 'host: a'));
    await expectEach([...BAD_ANYWHERE, '', 'a\\b'], 400, (host) => ask(`/_colorcdn/host/${host}`, 'host: a'));
  });
});

it('HTTP/1.0 needs no Host', async () => {
  expect(await statusOf(ports.edge, `GET ${path} HTTP/1.0`)).toBe(200);
});

it("HTTP/2's :authority is checked alike", async () => {
  const session = http2();
  const ask = async (target: string, host = 'a') =>
    (await answerTo(send(session, target, { ':authority': host }))).status;
  await expectEach(VALID, 200, (host) => ask(path, host));
  await expectEach(BAD_ANYWHERE, 400, (host) => ask(path, host));
  expect(await ask(`/_colorcdn/host/me@host${path}`)).toBe(400);
});

it("an IPv6 address in the router's prefix stays whole in a playlist", async () => {
  const playlist = (root: string) => `#EXTM3U\n#EXTINF:1,\n${root}/1.ts\n#EXT-X-ENDLIST\n`;
  const added = rig.origin.add('v.m3u8', file(Buffer.from(playlist(''))));
  const root = '/_colorcdn/host/2001:db8::1';
  expect(String((await view(rig.edges[0], root + added.path)).body)).toBe(playlist(root));
});

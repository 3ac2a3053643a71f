import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { connect as connectTls } from 'node:tls';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { makeAuthority, tlsDirWith } from '../../../test/kit/certificates.ts';
import { keptLog } from '../../../test/kit/logs.ts';
import { proxyV1 } from '../../../test/kit/proxy-headers.ts';
import { http } from './kit/clients.ts';
import { clusterWith, HOST, service, startCluster } from './kit/scripted-cluster.ts';

const OSAKA = 'http://o1.example.net:8080';

let cluster: Awaited<ReturnType<typeof startCluster>>;
beforeAll(async () => {
  cluster = await startCluster();
});
afterAll(() => cluster.close());

const location = async (...request) => (await http(...request)).headers.location;

it.each(['/a/b.m3u8?x=%2f&y=a+b&&', '//other.example/x', '/\\other.example', '/a/../%2e%2E/b?', '/%zz'])(
  'sends %s on as it came',
  async (path) => {
    expect(await http(cluster, 'Video.CDN.example.com.:80', path)).toMatchObject({
      status: 302,
      headers: {
        location: `${OSAKA}/_colorcdn/host/${HOST}${path}`,
        'cache-control': 'no-store',
        'access-control-allow-origin': '*',
      },
    });
  },
);

it('redirects a path in raw UTF-8 to its escaped form', async () => {
  const answer = await http(cluster, HOST, Buffer.from('/映画.m3u8?a=é').toString('latin1'));
  expect(answer).toMatchObject({ status: 307, headers: { location: encodeURI('/映画.m3u8?a=é') } });
});

it('takes the host from a target in absolute form', async () => {
  expect(await location(cluster, 'other.example', `http://${HOST}?a`)).toBe(
    `${OSAKA}/_colorcdn/host/${HOST}/?a`,
  );
  expect((await http(cluster, HOST, 'http://other.example/')).status).toBe(421);
});

it('turns down an unknown host or target', async () => {
  expect((await http(cluster, 'other.example')).status).toBe(421);
  expect((await http(cluster, HOST, '*')).status).toBe(400);
});

it.each(['POST', 'PUT', 'DELETE'])(
  'sends a %s on with a 307, and allows it in a preflight',
  async (method) => {
    expect(await http(cluster, HOST, '/license?id=1', { method })).toMatchObject({
      status: 307,
      headers: {
        location: `${OSAKA}/_colorcdn/host/${HOST}/license?id=1`,
        'access-control-allow-origin': '*',
      },
    });
    const headers = { 'access-control-request-method': method };
    expect(await http(cluster, HOST, '/license', { method: 'OPTIONS', headers })).toMatchObject({
      status: 204,
      headers: { 'access-control-allow-methods': method },
    });
  },
);

it('does not add the prefix twice', async () => {
  const path = `/_colorcdn/host/${HOST}/a.m4s`;
  expect(await location(cluster, HOST, path)).toBe(OSAKA + path);
});

it('answers a preflight itself', async () => {
  const headers = { 'access-control-request-headers': 'range,authorization' };
  expect(await http(cluster, HOST, '/a', { method: 'OPTIONS', headers })).toMatchObject({
    status: 204,
    headers: { 'access-control-allow-origin': '*', 'access-control-allow-headers': 'range,authorization' },
  });
});

it('names the host only if the edge would pick another service', async () => {
  const edges = [{ id: 'o1', site: 'osaka', addresses: [], publicUrl: 'https://o1.example.net/' }];
  const other = await clusterWith({ services: [service('all', '*'), service('vod', HOST)] }, edges);
  expect(await location(other, 'any.example', '/a')).toBe('https://o1.example.net/a');
  expect(await location(other, '[::1]:80', '/a')).toBe('https://o1.example.net/a');
  expect(await location(other, HOST, '/a')).toBe(`https://o1.example.net/_colorcdn/host/${HOST}/a`);
  expect((await http(other, 'a/../b?')).status).toBe(400);
  expect((await http(other, '%2e%2e')).status).toBe(421);
});

it('believes X-Forwarded-For only as far as proxies are trusted', async () => {
  const edgeFor = async (target, forwarded) =>
    new URL(await location(target, HOST, '/', { headers: { 'x-forwarded-for': forwarded } })).host.slice(
      0,
      2,
    );
  expect(await edgeFor(cluster, '10.3.0.1')).toBe('o1');
  const proxied = await clusterWith({ resolver: { trustedProxies: ['127.0.0.1/32', '10.9.0.0/16'] } });
  expect(await edgeFor(proxied, '10.1.0.1, 10.3.0.1:555, 10.9.0.1')).toBe('n1');
  expect(await edgeFor(proxied, '10.3.0.1, unknown')).toBe('o1');
  const spread = [await edgeFor(proxied, '[2001:db8:1::5]:80'), await edgeFor(proxied, '::ffff:10.1.0.1')];
  expect(spread.sort()).toEqual(['t1', 't2']);
});

it('places a viewer by the word of the load balancers in its flags', async () => {
  const balanced = await startCluster({
    flags: { proxyProtocol: ['127.0.0.1'], trustedProxies: ['127.0.0.1'] },
  });
  onTestFinished(balanced.close);
  const headers = { 'x-forwarded-for': '10.3.0.1', 'x-request-id': 'balancer-1' };
  expect((await http(balanced, HOST, '/', { headers })).headers).toMatchObject({
    location: expect.stringContaining('//n1.'),
    'x-request-id': 'balancer-1',
  });

  const socket = connect(balanced.resolver.http);
  socket.write(`${proxyV1('10.3.0.1')}GET / HTTP/1.0\r\nhost: ${HOST}\r\nx-forwarded-for: 10.1.0.1\r\n\r\n`);
  expect(await text(socket)).toContain('location: http://n1.');
});

it('reads a PROXY header before TLS', async () => {
  const [log, authority] = [keptLog(), await makeAuthority()];
  const tlsDir = await tlsDirWith(authority.issue('resolver', [HOST]));
  const https = { host: '127.0.0.1', port: 0 };
  const balanced = await startCluster({
    flags: { https, tlsDir, proxyProtocol: ['127.0.0.1'], logger: log.logger },
  });
  onTestFinished(balanced.close);

  const socket = connect(balanced.resolver.https);
  socket.write(proxyV1('10.3.0.1'));
  const secure = connectTls({ socket, ca: authority.cert, servername: HOST });
  secure.write('GET / HTTP/1.0\r\nhost: other.example\r\n\r\n');
  const [, id] = /x-request-id: (\w+)/.exec(await text(secure));
  expect(await log.linesFor(id)).toMatchObject([{ client: '10.3.0.1' }]);
});

it('gives an error the same id and code in the response, the log and the metric', async () => {
  const log = keptLog();
  const logged = await startCluster({ flags: { logger: log.logger } });
  onTestFinished(logged.close);
  const { headers, body } = await http(logged, 'other.example', '/', { headers: { 'x-request-id': 'mine' } });
  const id = headers['x-request-id'];

  expect(id).toMatch(/^[\da-f]{20}$/);
  expect(headers['colorcdn-error']).toBe('unknown-host');
  expect(body).toBe(`no service has this host\ncode: unknown-host\nrequest: ${id}\n`);
  expect(await log.linesFor(id)).toMatchObject([{ status: 421, code: 'unknown-host' }]);
  await logged.metric('errors_total{code="unknown-host"} 1');
});

import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { connect as connectTls } from 'node:tls';
import { expect, it, onTestFinished } from 'vitest';
import { makeAuthority, tlsDirWith } from '../../../test/kit/certificates.ts';
import { view } from '../../../test/kit/viewer.ts';
import { addresses, ask, http } from './kit/clients.ts';
import { CONFIG, clusterWith, EDGES, HOST, service, startCluster } from './kit/scripted-cluster.ts';

const nameOf = (id: string) => `edge--${id}.${CONFIG.zone}`;
const withName = (edge) => ({ ...edge, httpsUrl: `https://${nameOf(edge.id)}` });
const [T1, T2, O1, N1] = EDGES;
const PREFIX = `/_colorcdn/host/${HOST}`;

/** `get` asks the resolver's HTTPS listener, as a viewer at osaka. */
async function httpsClusterWith(changes, edges, more = {}) {
  const authority = await makeAuthority();
  const tlsDir = await tlsDirWith(authority.issue('resolver', [`*.${CONFIG.zone}`]));
  const flags = { https: { host: '127.0.0.1', port: 0 }, tlsDir, ...more };
  const cluster = await startCluster({ config: { ...CONFIG, ...changes }, edges, flags });
  onTestFinished(cluster.close);
  const server = { url: `https://127.0.0.1:${cluster.resolver.https.port}`, ca: authority.cert };
  return { cluster, ca: authority.cert, get: (path: string) => view(server, path, { host: HOST }) };
}

it("answers for an edge's name with its own addresses, to any client and in any health", async () => {
  const cluster = await clusterWith({}, [{ ...T1, state: 'draining' }, { ...T2, state: 'down' }, O1]);
  expect(await addresses(cluster, nameOf('t1'), '10.2.0.0/24')).toEqual(['192.0.2.1']);
  expect(await addresses(cluster, nameOf('T1').toUpperCase(), undefined, 'AAAA')).toEqual(['2001:db8::1']);
  expect(await addresses(cluster, nameOf('t2'))).toEqual(['192.0.2.2']);
});

it('denies only what is sure to be absent', async () => {
  const cluster = await clusterWith({}, [T2, { ...O1, addresses: [] }]);
  const outcome = async (name: string, type = 'A') => {
    const { rcode, answers, authorities } = await ask(cluster, name, type);
    return [rcode, ...[...answers, ...authorities].map((record) => record.type)].join(' ');
  };
  expect(await outcome(nameOf('t2'), 'AAAA')).toBe('NOERROR SOA');
  expect(await outcome(nameOf('t2'), 'TXT')).toBe('NOERROR SOA');
  expect(await outcome(`below.${nameOf('t2')}`)).toBe('NXDOMAIN SOA');
  expect(await outcome(nameOf('t1'))).toBe('NXDOMAIN SOA');
  expect(await outcome(nameOf('o1'))).toBe('SERVFAIL');
  expect((await ask(await clusterWith({}, []), nameOf('t1'))).rcode).toBe('SERVFAIL');

  cluster.controller.documents.nodes.nodes.shift();
  await expect.poll(() => outcome(nameOf('t2')), { timeout: 10_000 }).toBe('NXDOMAIN SOA');
});

it("puts an edge's name before a wildcard host, and keeps the viewer's host in the redirect", async () => {
  const services = [service('all', `*.${CONFIG.zone}`)];
  const { cluster, get } = await httpsClusterWith({ services }, [withName(T2), O1]);
  expect(await addresses(cluster, nameOf('t2'))).toEqual(['192.0.2.2']);
  expect((await get('/a')).headers.location).toBe(`https://${nameOf('t2')}${PREFIX}/a`);
});

it('sends HTTPS viewers past nearer edges that lack HTTPS, and others to those', async () => {
  const { cluster, get } = await httpsClusterWith({}, [O1, { ...withName(T1), addresses: [] }, withName(N1)]);
  expect((await get('/a?b')).headers.location).toBe(`https://${nameOf('n1')}${PREFIX}/a?b`);
  expect((await http(cluster, HOST, '/a')).headers.location).toBe(`http://o1.example.net:8080${PREFIX}/a`);
  await cluster.metric('https_edges{health="up"} 1');
});

it('uses an https:// public URL, which an edge of any release may have', async () => {
  const { get } = await httpsClusterWith({}, [O1, { ...N1, publicUrl: 'https://n1.example.net' }]);
  expect((await get('/a')).headers.location).toBe(`https://n1.example.net${PREFIX}/a`);
});

it('says why when no edge serves HTTPS', async () => {
  const { status, body } = await (await httpsClusterWith({}, EDGES)).get('/a');
  expect([status, String(body)]).toEqual([503, expect.stringMatching(/^no edge serves HTTPS: /)]);
});

it("believes a trusted proxy's word that the viewer came by HTTPS", async () => {
  const trusting = { resolver: { trustedProxies: ['127.0.0.0/8'], defaultSite: 'osaka' } };
  const schemeIn = async (changes, edges, proto = 'https') => {
    const headers = { 'x-forwarded-proto': proto };
    return (await http(await clusterWith(changes, edges), HOST, '/', { headers })).headers.location.split(
      ':',
    )[0];
  };
  expect(await schemeIn(trusting, [withName(O1)])).toBe('https');
  expect(await schemeIn(trusting, [withName(O1)], 'http, https')).toBe('http');
  expect(await schemeIn({}, [withName(O1)])).toBe('http');
  expect(await schemeIn(trusting, [O1])).toBe('http');
});

it('places an HTTPS viewer by the PROXY header that comes before its handshake', async () => {
  const edges = [O1, N1].map(withName);
  const { cluster, ca, get } = await httpsClusterWith({}, edges, { proxyProtocol: ['127.0.0.0/8'] });
  const socket = connect(cluster.resolver.https);
  await once(socket, 'connect');
  socket.write('PROXY TCP4 10.3.0.1 192.0.2.53 50000 443\r\n');
  const secure = connectTls({ socket, ca, servername: HOST });
  secure.write(`GET /a HTTP/1.1\r\nHost: ${HOST}\r\nConnection: close\r\n\r\n`);
  expect(await text(secure)).toContain(`location: https://${nameOf('n1')}/`);
  expect((await get('/a')).headers.location).toContain(nameOf('o1'));
});

it("steers among the edges that serve HTTPS, and clones by an edge's name", async () => {
  const services = [{ ...service('vod', HOST), steering: { url: `https://${HOST}` } }];
  const edges = [withName({ ...T1, state: 'draining' }), withName(N1), T2, O1, withName({ ...O1, id: 'o2' })];
  const { get } = await httpsClusterWith({ services }, edges);
  expect(JSON.parse(String((await get('/_colorcdn/steering/vod?edges=t1,t2,n1')).body))).toMatchObject({
    'PATHWAY-PRIORITY': ['o2', 'n1', 't1'],
    'PATHWAY-CLONES': [{ 'BASE-ID': 'n1', ID: 'o2', 'URI-REPLACEMENT': { HOST: nameOf('o2') } }],
  });
});

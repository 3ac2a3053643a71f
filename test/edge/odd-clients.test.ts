import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { connect as connectTls } from 'node:tls';
import { beforeAll, describe, expect, it } from 'vitest';
import { type Authority, makeAuthority } from '../kit/certificates.ts';
import { scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { answerTo, connectHttp2, send } from '../kit/http2-viewer.ts';
import { freePort } from '../kit/ports.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { view } from '../kit/viewer.ts';

let rig: Rig;
let ca: Authority;
let tlsPort: number;

beforeAll(async () => {
  ca = await makeAuthority();
  tlsPort = await freePort();
  const tlsDir = await scratchDir();
  for (const [name, host, type] of [
    ['a-ec', HOST, 'ec'],
    ['a-rsa', HOST, 'rsa'],
    ['only-ec', 'ec.test', 'ec'],
    ['only-rsa', 'rsa.test', 'rsa'],
  ] as const) {
    const { cert, key } = ca.issue(name, [host], type);
    writeFileSync(join(tlsDir, `${name}.crt`), cert);
    writeFileSync(join(tlsDir, `${name}.key`), key);
  }
  rig = await startRig({
    sites: ['a', 'b'],
    service: { hosts: [HOST, '*.wild.test'] },
    edge: (id) => (id === 'b' ? { tlsDir, tlsListen: { host: '127.0.0.1', port: tlsPort } } : {}),
  });
});

describe('raw UTF-8 in the path', () => {
  const RAW = '/映画/à.ts';
  const requestFor = (path: string, rest: string) => `GET ${path} ${rest}\r\nhost: ${HOST}\r\n\r\n`;
  const dial = () => connect(rig.edges[1].options.listen.port, '127.0.0.1');

  it('is the same object as its escaped form, in either lane and in HTTP/2', async () => {
    const { requests } = rig.origin.add(encodeURI(RAW), file(Buffer.from('video')));
    const kept = dial();
    kept.write(requestFor(RAW, 'HTTP/1.1'));
    expect(String(await once(kept, 'data'))).toMatch(/^HTTP\/1.1 200 /);
    kept.destroy();
    for (const rest of ['HTTP/1.0', 'HTTP/1.1\r\nconnection: close']) {
      const socket = dial();
      socket.write(requestFor(RAW, rest));
      expect(await text(socket)).toMatch(/^HTTP\/1.1 200 .*\r\n\r\nvideo$/s);
    }
    const overHttp2 = await answerTo(
      send(connectHttp2(tlsPort, ca.cert), Buffer.from(RAW).toString('latin1')),
    );
    expect(String(overHttp2.body)).toBe('video');
    expect(String((await view(rig.edges[1], encodeURI(RAW))).body)).toBe('video');
    expect(requests).toHaveLength(1);
  });

  it.each([
    [RAW, `307 .*location: ${encodeURI(RAW)}\r`],
    ['//other.test/à', '400 '],
  ])("answers %s on a connection that Node's parser has taken", async (path, expected) => {
    const socket = dial();
    socket.write(requestFor('/_colorcdn/health', 'HTTP/1.1\r\ncontent-length: 0'));
    await once(socket, 'data');
    socket.pause().write(requestFor(path, 'HTTP/1.1'));
    expect(await text(socket)).toMatch(new RegExp(`^HTTP/1.1 ${expected}`, 's'));
  });
});

describe.each(['TLSv1.2', 'TLSv1.3'] as const)('certificates in %s', (maxVersion) => {
  const RSA = 'rsa_pss_rsae_sha256';
  const EC = 'ecdsa_secp256r1_sha256';

  it.each([
    [HOST, RSA, undefined, 'a-rsa'],
    [HOST, EC, ['h2'], 'a-ec'],
    [undefined, RSA, undefined, 'a-rsa'],
    [undefined, EC, undefined, 'a-ec'],
    [undefined, RSA, ['h2'], 'a-rsa'],
    ['rsa.test', `${EC}:${RSA}`, undefined, 'only-rsa'],
    ['ec.test', `${RSA}:${EC}`, undefined, 'only-ec'],
  ])('the name %s with %s and ALPN %j gets %s', async (servername, sigalgs, ALPNProtocols, expected) => {
    const options = {
      servername,
      sigalgs,
      ALPNProtocols,
      maxVersion,
      ca: ca.cert,
      checkServerIdentity: () => undefined,
    };
    const socket = connectTls({ host: '127.0.0.1', port: tlsPort, ...options });
    await once(socket, 'secureConnect');
    expect(socket.getPeerCertificate().subject.CN).toBe(expected);
    socket.destroy();
  });
});

it('serves every name below a wildcard host, and no other', async () => {
  const { path } = rig.origin.add('a.ts', file(Buffer.from('video')));
  const hosts = ['a.wild.test', 'A.b.Wild.test.:8080', 'wild.test', 'awild.test'];
  const replies = await Promise.all(hosts.map((host) => view(rig.edges[1], path, { host })));
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 421, 421]);
});

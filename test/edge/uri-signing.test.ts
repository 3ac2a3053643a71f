// The tokens of RFC 9246, made by jose as a content owner would make them.
import { createHash, randomBytes } from 'node:crypto';
import { parseConfig } from '@colorcdn/core';
import { makeToken } from '@colorcdn/runtime';
import { CompactEncrypt, decodeJwt, exportJWK, generateKeyPair, importJWK, jwtVerify, SignJWT } from 'jose';
import { pino } from 'pino';
import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { servicesBeyondProtocol1 } from '../../packages/core/dist/cluster/config-views.js';
import { HOST } from '../kit/cluster.ts';
import { asProcess } from '../kit/edge-process.ts';
import { decodeFrames, makeLongFilm } from '../kit/media.ts';
import { describeWith } from '../kit/programs.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';
import * as rfc from './rfc9246-vectors.ts';

const BODY = Buffer.from('segment');
const ALGORITHMS = ['ES256', 'ES384', 'RS256', 'PS256', 'EdDSA'];
const HMAC = randomBytes(32);
const HMAC_KEY = { kty: 'oct', kid: 'HS256', alg: 'HS256', k: HMAC.toString('base64url') };
const OWN_KEY = { id: 'k1', secret: 'the-own-secret-0123456789' };
const privateKeys: Record<string, Parameters<SignJWT['sign']>[0]> = { HS256: HMAC };
const log: string[] = [];
let rig: Rig;

const now = () => Math.floor(Date.now() / 1000);
const get = (target: string, headers?: Record<string, string>) => view(rig.edges[1], target, headers);
const signed = (path: string, token: string) => `${path}?URISigningPackage=${token}`;
const hashOf = (uri: string) => `hash:sha-256;${createHash('sha256').update(uri).digest('base64url')}`;

function sign(claims: object = {}, alg = 'ES256', header = {}, key = privateKeys[alg]) {
  return new SignJWT({ iss: 'owner', exp: now() + 600, cdniuc: 'regex:http://[^/]*/.*', ...claims })
    .setProtectedHeader({ alg, kid: alg, ...header })
    .sign(key);
}

/** "200", or the text of a 403. */
async function outcome(target: string, headers?: Record<string, string>): Promise<string> {
  const { status, body } = await get(target, headers);
  return status === 403 ? String(body) : String(status);
}

beforeAll(async () => {
  const keys: object[] = [HMAC_KEY, rfc.ENCRYPTION_KEY];
  for (const alg of ALGORITHMS) {
    const { publicKey, privateKey } = await generateKeyPair(alg);
    privateKeys[alg] = privateKey;
    keys.push({ ...(await exportJWK(publicKey)), kid: alg, alg });
  }
  const issuers = [
    { name: 'owner', audience: 'our CDN', keys },
    { name: 'uCDN Inc', audience: 'dCDN LLC', keys: [rfc.PUBLIC_KEY, rfc.ENCRYPTION_KEY, HMAC_KEY] },
    { name: 'no renewal', keys: [keys[2]] },
  ];
  rig = await startRig({
    sites: ['a', 'b'],
    service: { hosts: ['*'], signing: { keys: [OWN_KEY], issuers } },
    edge: { trustedProxies: ['127.0.0.1/32'], logger: pino({}, { write: (line) => void log.push(line) }) },
  });
});

afterEach(() => vi.restoreAllMocks());

describe('the vectors of appendix A', () => {
  const host = { host: 'cdni.example' };
  const setClock = (seconds: number) => vi.spyOn(Date, 'now').mockReturnValue(seconds * 1000);

  beforeAll(() => {
    for (const path of ['/foo/bar', '/foo/bar/123.png', '/foo/bar/001.ts']) rig.origin.add(path, file(BODY));
  });

  it('the simple one opens its URI, however that is spelled, until it expires', async () => {
    setClock(rfc.EXPIRES - 1);
    for (const path of ['/foo/bar', '/foo/x/../bar', '/foo/%2E/bar'])
      expect(await outcome(signed(path, rfc.SIMPLE), { host: 'CDNI.example:80' }), path).toBe('200');
    // The origin has no file by this spelling.
    expect(await outcome(signed('/foo/%62ar', rfc.SIMPLE), host)).toBe('404');
    expect(await outcome(signed('/foo/bar/001.ts', rfc.SIMPLE), host)).toContain('"cdniuc"');
    expect(await outcome(signed('/foo/bar', rfc.SIMPLE))).toContain('"cdniuc"');
    setClock(rfc.EXPIRES);
    expect(await outcome(signed('/foo/bar', rfc.SIMPLE), host)).toContain('expired');
  });

  it('the complex one is refused for its jti, and without that for its network', async () => {
    setClock(rfc.EXPIRES - 1);
    expect(await outcome(signed('/foo/bar/123.png', rfc.COMPLEX), host)).toContain('"jti" is not supported');
    const key = await importJWK(rfc.PRIVATE_KEY);
    const without = async (changes: object) => {
      const token = await sign(
        { ...decodeJwt(rfc.COMPLEX), ...changes },
        'ES256',
        { kid: rfc.PUBLIC_KEY.kid },
        key,
      );
      return outcome(signed('/foo/bar/123.png', token), host);
    };
    expect(await without({ jti: undefined })).toContain('outside the claim "cdniip"');
    expect(await without({ jti: undefined, cdniip: undefined })).toBe('200');
  });

  it('the renewable one gives a cookie with the claims of the renewed one', async () => {
    setClock(rfc.EXPIRES - 1);
    const first = signed('/foo/bar/001.ts', rfc.RENEWABLE);
    const [cookie, ...attributes] = (await get(first, host)).headers['set-cookie'][0].split('; ');
    expect(attributes).toEqual(['Path=/foo/bar', 'HttpOnly']);
    const { payload } = await jwtVerify(cookie.split('=')[1], HMAC, { currentDate: new Date(Date.now()) });
    expect(payload).toEqual({ ...decodeJwt(rfc.RENEWED), exp: rfc.EXPIRES + 29 });
    setClock(rfc.EXPIRES + 20);
    expect(await outcome(first, host)).toContain('expired');
    for (const each of [cookie, `URISigningPackage=${rfc.RENEWED}`])
      expect(await outcome(first, { ...host, cookie: each })).toBe('200');
  });
});

it.each([...ALGORITHMS, 'HS256'])('takes %s, with or without a kid, and no altered token', async (alg) => {
  const { path } = rig.origin.add('a.ts', file(BODY));
  const token = await sign({}, alg);
  expect(await outcome(signed(path, token))).toBe('200');
  expect(await outcome(signed(path, await sign({}, alg, { kid: undefined })))).toBe('200');
  const [header, claims, signature] = token.split('.');
  const later = (await sign({ exp: now() + 9000 }, alg)).split('.')[1];
  for (const parts of [
    [header, later, signature],
    [header, claims, signature.slice(4)],
  ])
    expect(await outcome(signed(path, parts.join('.')))).toContain('signature is wrong');
});

it('refuses a token by the claim or key at fault, before the origin is asked', async () => {
  const { path, requests } = rig.origin.add('a.ts', file(BODY));
  const unsigned = `${btoa('{"alg":"none"}').replaceAll('=', '')}.${(await sign()).split('.')[1]}.`;
  const aes = Buffer.from(rfc.ENCRYPTION_KEY.k, 'base64url');
  for (const [token, reason] of [
    [sign({ iss: 'stranger' }), '"iss"'],
    [sign({ iss: 'uCDN Inc' }), 'no key'],
    [sign({}, 'HS256', { kid: 'RS256' }), 'no key'],
    [sign({}, 'HS256', { kid: rfc.ENCRYPTION_KEY.kid }, aes), 'no key'],
    [sign({}, 'ES256', { crit: ['b64'], b64: true }), '"crit"'],
    [unsigned, 'malformed'],
    ['', 'malformed'],
    [sign({ aud: ['another CDN'] }), '"aud"'],
    [sign({ iss: 'no renewal', aud: 'our CDN' }), '"aud"'],
    [sign({ exp: now() }), 'expired'],
    [sign({ exp: 'never' }), '"exp" must be a number'],
    [sign({ nbf: now() + 60 }), '"nbf"'],
    [sign({ cdniv: 2 }), '"cdniv"'],
    [sign({ cdnicrit: 'region' }), '"region" is not supported'],
    [sign({ country: 'JP' }), '"country" is not supported'],
    [sign({ cdniuc: undefined }), '"cdniuc" is required'],
    [sign({ cdniuc: 'uri:x' }), '"cdniuc" must start'],
    [sign({ cdniuc: 'regex:(' }), 'not POSIX'],
    [sign({ cdniuc: `regex:http://${HOST}/` }), 'outside the claim "cdniuc"'],
    [sign({ cdniuc: 'regex:https://.*' }), 'outside the claim "cdniuc"'],
    [sign({ cdniip: '127.0.0.1' }), '"cdniip" must be encrypted'],
    [sign({ cdnistt: 2, cdniets: 30 }), '"cdnistt"'],
    [sign({ cdnistt: 1 }), 'needs "cdniets"'],
    [sign({ iss: 'no renewal', cdnistt: 1, cdniets: 30 }), 'HMAC key'],
  ] as const)
    expect(await outcome(signed(path, await token))).toContain(reason);
  expect(await outcome(path)).toContain('needs a signed URL');
  expect(requests).toEqual([]);
  const sound = await sign({
    aud: ['x', 'our CDN'],
    nbf: now(),
    iat: now(),
    sub: 'x',
    cdniv: 1,
    exp: undefined,
  });
  expect(await outcome(signed(path, sound))).toBe('200');
});

it('keeps a token within its folder and its network, also once it is remembered', async () => {
  const { path } = rig.origin.add('/paid/a.ts', file(BODY));
  const { kid, k } = rfc.ENCRYPTION_KEY;
  const cdniip = await new CompactEncrypt(Buffer.from('127.0.0.0/31'))
    .setProtectedHeader({ alg: 'dir', enc: 'A128GCM', kid })
    .encrypt(Buffer.from(k, 'base64url'));
  const token = await sign({ cdniip, cdniuc: `regex:http://${HOST}/paid/.*` });
  expect(await outcome(signed(path, token))).toBe('200');
  expect((await view({ url: rig.edges[1].url, from: '127.0.0.2' }, signed(path, token))).status).toBe(403);
  for (const other of ['/paid/../x', '/paid/%2e%2e/x', '/paid/..%2fx', '/paid/..;/x', '/paidx'])
    expect(await outcome(signed(other, token)), other).toContain('"cdniuc"');
  expect((await get(signed('/x', token), { host: `${HOST}/paid` })).status).not.toBe(200);
});

it('shares one copy among all forms of token, and shows none to the origin or the log', async () => {
  const { path, requests } = rig.origin.add('/forms/a.ts', file(BODY));
  const token = await sign({ cdniuc: hashOf(`http://${HOST}${path}?a=1&b=%2F`) });
  const own = makeToken({ service: 'vod', keyId: 'k1', expires: now() + 60, scope: '/' }, OWN_KEY.secret);
  const parameter = `URISigningPackage=${token}`;
  const fields = {
    cookie: `theme=dark; ${parameter}`,
    referer: `http://${HOST}/a.m3u8?${parameter}`,
    'cmcd-request': `nor="${encodeURIComponent(`b.ts;${parameter}`)}"`,
  };
  expect(await outcome(`${path}?a=1&b=%2F`, fields)).toBe('200');
  for (const target of [
    `${path}?${parameter}&a=1&b=%2F`,
    `${path}?a=1&${parameter}&b=%2F`,
    `${path}?a=1&b=%2F&${parameter}&CMCD=br%3D1`,
    `${path};${parameter}?a=1&b=%2F`,
    `/forms;${parameter}/a.ts?a=1&b=%2F`,
    `/_colorcdn/token/${token}${path}?a=1&b=%2F`,
    `/_colorcdn/token/${own}${path}?a=1&b=%2F`,
  ]) {
    const { status, headers } = await get(target);
    expect([status, headers['cache-control']], target).toEqual([200, expect.stringMatching(/^private/)]);
  }
  await rig.admin.runJob('/v1/purges', { service: 'vod', path: signed(path, token) });
  await rig.admin.runJob('/v1/prewarms', { service: 'vod', urls: [`${path}?a=1&b=%2F&${parameter}`] });
  expect(requests.map(({ url }) => url)).toEqual(Array(2).fill(`${path}?a=1&b=%2F`));
  expect(await outcome(`/forms;${parameter}/refused.ts`)).toContain('"cdniuc"');
  await until('the refusal is logged', () => log.join().includes('/forms/refused.ts'));
  expect(JSON.stringify([log, requests.map(({ headers }) => headers)])).not.toContain(token.slice(-40));
});

it('renews a token on every hit, but not for a path above its depth', async () => {
  const { path } = rig.origin.add('a.ts', file(BODY));
  const cookiesFor = async (claims: object, headers = {}) =>
    (await get(signed(path, await sign({ cdniuc: 'regex:.*', ...claims })), headers)).headers['set-cookie'];
  for (let turn = 0; turn < 3; turn++) {
    expect(await cookiesFor({ cdnistt: 0, cdniets: 30 })).toBeUndefined();
    expect(await cookiesFor({ cdnistt: 1, cdniets: 30 }, { 'x-forwarded-proto': 'https' })).toEqual([
      expect.stringMatching(/; Path=\/; Secure; SameSite=None/),
    ]);
  }
  expect(await cookiesFor({ cdnistt: 1, cdniets: 30, cdnistd: 3 })).toBeUndefined();
});

it("puts a regex's token into the URLs of a playlist and a redirect, and no other token", async () => {
  const urls = ['1.ts', '../2.ts?v=1', '/3.ts', 'http://other.example/4.ts'];
  const { path } = rig.origin.add('/list/a.m3u8', file(Buffer.from(['#EXTM3U', ...urls].join('\n'))));
  const linesAt = async (target: string, headers = {}) =>
    String((await get(target, headers)).body)
      .split('\n')
      .slice(1);
  const token = await sign();
  const prefix = `/_colorcdn/token/${token}`;
  const own = ['/list/1.ts', '/list/../2.ts?v=1', '/3.ts'].map((each) => prefix + each);
  expect(await linesAt(signed(path, token))).toEqual([...own, urls[3]]);
  expect(await linesAt(prefix + path)).toEqual(urls.with(2, `${prefix}/3.ts`));
  expect(await linesAt(path, { cookie: `URISigningPackage=${token}` })).toEqual(urls);
  expect(await linesAt(signed(path, await sign({ cdniuc: hashOf(`http://${HOST}${path}`) })))).toEqual(urls);

  rig.origin.add('/list/moved', (_, response) => response.writeHead(302, { location: 'a.m3u8' }).end());
  expect((await get(signed('/list/moved', token))).headers.location).toBe(prefix + path);
});

it('puts it into the top-level BaseURL and Location of an MPD', async () => {
  const mpd = (start: string) =>
    `<MPD type="static"><BaseURL>${start}v/</BaseURL><Location>${start}b.mpd</Location><Period><BaseURL>p/</BaseURL></Period></MPD>`;
  const { path } = rig.origin.add('/based/a.mpd', file(Buffer.from(mpd(''))));
  const token = await sign();
  expect(String((await get(signed(path, token))).body)).toBe(mpd(`/_colorcdn/token/${token}/based/`));
});

describeWith(['ffmpeg'], 'a stock player', () => {
  beforeAll(async () => {
    for (const [path, bytes] of await makeLongFilm(3)) rig.origin.add(path, file(bytes));
  });

  it.each(['master.m3u8', 'dash.mpd'])('plays %s from one URL with a token in its query', async (name) => {
    const expected = await decodeFrames(`${rig.origin.url}/film/${name}`);
    expect(expected.video).toHaveLength(15);
    const token = await sign({ cdniuc: 'regex:http://[^/]*/film/[^/]*' });
    expect(await decodeFrames(signed(`${rig.edges[1].url}/film/${name}`, token))).toEqual(expected);
  });
});

it('takes a cookie by HTTPS at whichever worker owns the file', async () => {
  const ownRig = await startRig({
    sites: ['a'],
    service: { signing: { issuers: [{ name: 'owner', keys: [HMAC_KEY] }] } },
  });
  const edge = await asProcess(ownRig, 0, { workers: 2, 'trusted-proxies': '127.0.0.1/32' });
  const token = await sign({ cdniuc: 'regex:https://.*', cdnistt: 1, cdniets: 30 }, 'HS256');
  const fields = { cookie: `URISigningPackage=${token}`, 'x-forwarded-proto': 'https' };
  for (let turn = 0; turn < 8; turn++) {
    const { path, requests } = ownRig.origin.add('a.ts', file(BODY));
    const { status, headers } = await view(edge, path, fields);
    expect([status, headers['set-cookie']?.length]).toEqual([200, 1]);
    expect(requests[0].headers.cookie).toBeUndefined();
  }
});

describe('the config', () => {
  const configWith = (key: object) => ({
    sites: [{ id: 'a' }],
    services: [
      {
        id: 'vod',
        hosts: [HOST],
        origins: [{ url: 'http://a' }],
        signing: { issuers: [{ name: 'o', keys: [key] }] },
      },
    ],
  });

  it.each([
    [rfc.PRIVATE_KEY, 'is a private key'],
    [{ ...rfc.PUBLIC_KEY, alg: undefined }, 'keys[0].alg'],
    [{ ...rfc.PUBLIC_KEY, alg: 'ES384' }, 'is not the curve'],
    [{ ...rfc.PUBLIC_KEY, y: rfc.PUBLIC_KEY.x }, 'is not a valid public key'],
    [{ kty: 'RSA', kid: 'k', alg: 'RS256', n: 'x'.repeat(171), e: 'AQAB' }, '2048 to 8192 bits'],
    [{ ...HMAC_KEY, k: 'c2hvcnQ' }, 'at least 16 bytes'],
    [{ ...rfc.ENCRYPTION_KEY, alg: 'A256GCM' }, 'as many bits'],
  ])('refuses an unsound key: %#', (key, fault) => {
    expect(() => parseConfig(configWith(key))).toThrow(fault);
  });

  it('is kept from edges of the last release', () => {
    expect(servicesBeyondProtocol1(parseConfig(configWith(rfc.PUBLIC_KEY)))).toEqual(['vod']);
  });

  it('hides secrets, keeps them through a PUT, and revokes the tokens of a removed key', async () => {
    const { path } = rig.origin.add('a.ts', file(BODY));
    const targets = [signed(path, await sign({}, 'HS256')), signed(path, await sign())];
    const outcomes = () => Promise.all(targets.map((target) => outcome(target)));
    expect(await outcomes()).toEqual(['200', '200']);
    const [owner] = (await rig.admin.get('/v1/config')).services[0].signing.issuers;
    expect(owner.keys[0]).toEqual({ ...HMAC_KEY, k: undefined });
    const keys = owner.keys.filter(({ kid }) => kid !== 'ES256').reverse();
    await rig.admin.setService({ signing: { issuers: [{ ...owner, keys }] } });
    expect(await outcomes()).toEqual(['200', expect.stringContaining('no key')]);
  });

  it('leaves the parameter to the origin of a service without issuers', async () => {
    await rig.admin.setService({ signing: undefined });
    const { path, requests } = rig.origin.add('a.ts', file(BODY));
    await get(signed(path, 'theirs'));
    expect(requests.map(({ url }) => url)).toEqual([signed(path, 'theirs')]);
  });
});

// What a viewer or an origin must not be able to make an edge do. In test/edge, more is with each feature: personal
// answers in http-caching, the two parsers in fast-lane, Save-Data in layers, and posing as a worker in workers.
import { once } from 'node:events';
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { isInScope, makeToken, prewarmProof, RequestSigner, TOKEN_PREFIX } from '@colorcdn/runtime';
import sharp from 'sharp';
import { beforeAll, describe, expect, it } from 'vitest';
import { peerProof } from '../../packages/edge/src/upstream/peer-protocol.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { barrier, file } from '../kit/scripted-origin.ts';
import { CLUSTER_TOKEN } from '../kit/service.ts';
import { until } from '../kit/until.ts';
import { routeOf, view } from '../kit/viewer.ts';

const SECRET = 'a-secret-that-is-long-enough';
const TOKEN =
  TOKEN_PREFIX + makeToken({ service: 'paid', keyId: 'k', expires: 2 ** 32, scope: '/film/' }, SECRET);
const [PAID, IN_FOLDER, ANY_HOST] = ['paid.test', 'folder.test', 'any.test'].map((host) => ({ host }));
const STEPS_UP =
  String.raw`../ %2e%2E/ .%2e/ ..%2f %252e%252e/ %%32%65%%32%65/ %2525252e./ ..\ ..%5c ..;/ ..%20/ ..%00/
  %ef%bc%8e./`.split(/\s+/);
const OVERLONG_STEPS_UP = ['%c0%ae%c0%ae/', '%u002e%u002e/'];

let rig: Rig;
/** It fetches through a peer. */
let edge: Rig['edges'][0];
/** Holds the edges' `--data` folders, and one file. */
let root: string;
let photo: Buffer;

beforeAll(async () => {
  root = await scratchDir();
  rig = await startRig({
    sites: ['a', 'b'],
    service: {
      prefetch: { segments: 2, links: 2 },
      images: { widths: [40] },
      layers: { allocation: 'mixed' },
    },
    edge: (id) => ({ dataDir: join(root, id) }),
  });
  edge = rig.edges[1];
  const create = { width: 80, height: 80, channels: 3, background: 'red' } as const;
  photo = await sharp({ create }).jpeg({ progressive: true }).toBuffer();

  const [vod] = (await rig.admin.get('/v1/config')).services;
  const services = [
    vod,
    { ...vod, id: 'paid', hosts: [PAID.host], signing: { keys: [{ id: 'k', secret: SECRET }] } },
    {
      ...vod,
      id: 'folder',
      hosts: [IN_FOLDER.host],
      origins: [{ url: `${rig.origin.url}/open`, site: 'a' }],
    },
    { ...vod, id: 'any', hosts: ['*'] },
  ];
  await rig.admin.call('PUT', '/v1/services', { services });
  for (const each of rig.edges)
    await until('the edge has the services', async () => (await view(each, '/', PAID)).status === 403);
});

const serve = (name, body, fields?) => rig.origin.add(name, file(Buffer.from(body), fields));
const echo = (name, fields?) =>
  rig.origin.add(name, (request, response) =>
    file(Buffer.from(JSON.stringify([request.url, request.headers])), fields)(request, response),
  );
const bodyOf = async (target, headers?) => String((await view(edge, target, headers)).body);
const asked = ({ requests }) => until('the origin is asked', () => requests.length > 0);
const announcing = (url) => ({ 'cmcd-request': `nor="${encodeURIComponent(url)}"` });

/** All that the edge answers to some bytes, the last request in which must end the connection. */
function exchange(bytes: string): Promise<string> {
  const socket = connect(edge.options.listen.port, '127.0.0.1');
  socket.write(bytes, 'latin1');
  return text(socket);
}
const head = (line, ...fields) => [`${line} HTTP/1.1`, `host: ${HOST}`, ...fields, '', ''].join('\r\n');
const statusesIn = (answers) =>
  [...answers.matchAll(/HTTP\/1\.1 (\d+)/g)].map(([, status]) => Number(status));

describe('posing as a peer', () => {
  const route = (more) => JSON.stringify({ service: 'paid', leg: 'origin', rank: 9, passed: [], ...more });

  it('takes a signature, to skip a token or to remove an object', async () => {
    const [paid, kept] = [serve('a.ts', 'paid'), serve('a.ts', 'kept')];
    await view(edge, kept.path);
    const proof = peerProof(CLUSTER_TOKEN);
    for (const guess of [
      undefined,
      '',
      CLUSTER_TOKEN,
      peerProof(''),
      proof.slice(1),
      prewarmProof(CLUSTER_TOKEN),
    ]) {
      const fields = (more) => ({
        'colorcdn-route': route(more),
        ...(guess !== undefined && { 'colorcdn-peer': guess }),
      });
      expect((await view(edge, paid.path, { ...PAID, ...fields({}) })).status).toBe(403);
      const reply = await view(edge, kept.path, fields({ service: 'vod', invalidate: true }));
      expect([reply.cacheStatus[0].hit, reply.headers['colorcdn-note']]).toEqual([true, undefined]);
    }
    const headers = { 'colorcdn-route': route({}) };
    expect((await view(edge, paid.path, { ...PAID, ...headers, 'colorcdn-peer': proof })).status).toBe(403);
    const signature = new RequestSigner(CLUSTER_TOKEN, 'peer').sign(
      { id: 'b', url: `http://${PAID.host}` },
      { method: 'GET', path: paid.path, headers },
    );
    expect(await bodyOf(paid.path, { ...PAID, ...headers, ...signature })).toBe('paid');
    expect((await view(edge, '/_colorcdn/prewarm', { 'colorcdn-prewarm': proof })).status).toBe(403);
  });

  it.each([{}, { 'cache-control': 'private' }])('an origin never learns the proof (%j)', async (fields) => {
    const reply = await view(edge, echo('a.ts', { ...fields, vary: 'colorcdn-peer' }).path);
    expect(routeOf(reply)).toEqual(['b', 'a']);
    expect(String(reply.body)).not.toMatch(/colorcdn-(?:peer|route|signature)/);
  });

  it("an origin's note and Cache-Status count for nothing", async () => {
    const freshness = { lifetime: 1e9, whileRevalidating: 0, ifError: 0, ifUnreachable: 0 };
    const note = JSON.stringify({ object: { kind: 'media', freshness, purgeSeq: 2 ** 52, age: 0 } });
    const fields = { 'cache-control': 'private', 'colorcdn-note': note, 'cache-status': 'z; hit' };
    const { path, requests } = serve('a.ts', 'mine', fields);
    for (const each of [...rig.edges, edge]) {
      const reply = await view(each, path);
      expect([reply.headers['colorcdn-note'], routeOf(reply).at(-1)]).toEqual([undefined, 'a']);
    }
    expect(requests).toHaveLength(3);
  });
});

describe("changing another viewer's response", () => {
  async function expectUnspoiled(path) {
    const { cacheStatus, headers, body } = await view(edge, path);
    expect(cacheStatus).toMatchObject([{ hit: true }]);
    expect(JSON.stringify(headers) + body).not.toContain('poison');
  }

  it('by fields that are not in the key, in any spelling', async () => {
    const names =
      `forwarded forwarded-for x-forwarded-host x_forwarded_host x.forwarded.host x-forwarded-proto x-host
      x-http-host-override x-original-url x-rewrite-url x-http-method-override x-real-ip cf-connecting-ip proxy
      x-url-scheme origin accept-encoding accept_encoding surrogate-capability if-none-match if_none_match range
      content-type accept_language cmcd-object cmcd_request colorcdn-route`.split(/\s+/);
    const { path } = echo('page', { vary: 'accept-language' });
    await view(edge, path, Object.fromEntries(names.map((name) => [name, 'poison'])));
    await expectUnspoiled(path);
  });

  it('by an Origin that the application copies into its page', async () => {
    const { path } = echo('page');
    await view(edge, path, { origin: 'https://poison.example' });
    expect(String((await view(edge, path)).body)).not.toContain('poison');
    await expectUnspoiled(path);
  });

  it('by a port in Host', async () => {
    const { path } = echo('page');
    expect((await view(edge, path, { host: `[${HOST}]:poison` })).status).toBe(400);
    expect(String((await view(edge, path, { host: `${HOST}:54321` })).body)).not.toContain(':54321');
    await expectUnspoiled(path);
  });

  it.each([
    ['a Host that the target outranks', (path) => [`http://${HOST}${path}`, { host: 'poison' }]],
    [
      "a Host that the resolver's prefix outranks",
      (path) => [`/_colorcdn/host/${HOST}${path}`, { host: 'poison' }],
    ],
    ['CMCD in the query', (path) => [`${path}?CMCD=poison&CMCD=poison`]],
    ['a token', (path) => [`${TOKEN_PREFIX}poison${path}`, { referer: `${TOKEN_PREFIX}poison/` }]],
  ])('by %s', async (_, spoil) => {
    const { path } = echo('page');
    await view(edge, ...spoil(path));
    await expectUnspoiled(path);
  });

  it.each([
    ['', { range: 'bytes=2-5' }],
    ['', { range: 'bytes=99999999-' }],
    ['', { 'if-none-match': '*' }],
    ['', { 'if-match': '"other"' }],
    ['', { 'save-data': 'on' }],
    ['?w=40', {}],
    ['?w=41', {}],
    ['?w=40&w=40', {}],
    ['?w=40', { range: 'bytes=2-5', 'save-data': 'on' }],
  ])('by asking first for less: %s %j', async (query, fields) => {
    const { path } = rig.origin.add('a.jpg', file(photo));
    expect((await view(edge, path + query, fields)).body).not.toEqual(photo);
    for (const each of rig.edges) expect(await view(each, path)).toMatchObject({ status: 200, body: photo });
    const { info } = await sharp((await view(edge, `${path}?w=40`)).body).toBuffer({
      resolveWithObject: true,
    });
    expect(info).toMatchObject({ width: 40, height: 40 });
  });

  it("by a variant's name in the store", async () => {
    const { path } = rig.origin.add('a.jpg', file(photo));
    const variant = (await view(edge, `${path}?w=40`)).body;
    expect((await view(edge, `${path}%0A${path}?w=40`)).status).toBe(404);
    expect(statusesIn(await exchange(head(`GET ${path}\n${path}?w=40`)))).toEqual([400]);
    expect(await view(edge, `${path}?w=40`)).toMatchObject({
      body: variant,
      cacheStatus: [{ variant: 'exact' }],
    });
  });

  it.each([
    [400, 'x'.repeat(9000)],
    [403, 'robot'],
    [429, 'robot'],
    [431, 'robot'],
  ])('by earning a %i that the origin gives a lifetime', async (status, agent) => {
    const { path } = rig.origin.add('a.ts', ({ headers }, response) =>
      response.writeHead(headers['user-agent'] ? status : 200, { 'cache-control': 'max-age=60' }).end(),
    );
    expect((await view(edge, path, { 'user-agent': agent })).status).toBe(status);
    expect((await view(edge, path)).status).toBe(200);
  });

  const accountPage = ({ headers: { cookie } }, response) =>
    response.writeHead(200, { 'content-type': 'text/html', etag: `"${cookie}"` }).end(`<p>${cookie}`);

  it.each(['a.jpg', 'a.mp4', 'a.m3u8'])("by having a viewer's own page stored as %s", async (name) => {
    const { path } = rig.origin.add(name, accountPage);
    for (const cookie of ['ann', 'bob']) expect(await bodyOf(path, { cookie })).toBe(`<p>${cookie}`);
  });

  it("by joining the conversion of a viewer's own page", async () => {
    const { opened, open } = barrier();
    const page = rig.origin.add('a.jpg', (request, response) =>
      opened.then(() => accountPage(request, response)),
    );
    const first = bodyOf(`${page.path}?w=40`, { cookie: 'ann' });
    await asked(page);
    const second = bodyOf(`${page.path}?w=40`, { cookie: 'bob' });
    await edge.metric('connections');
    open();
    expect([await first, await second]).toEqual(['<p>ann', '<p>bob']);
  });

  it.each([
    [400, (length) => [`content-length: ${length}`, 'content-length: 0']],
    [400, (length) => [`content-length: 0, ${length}`]],
    [400, (length) => [`content-length: +${length}`]],
    [400, (length) => [`content-length : ${length}`]],
    [400, (length) => ['x: y', ` content-length: ${length}`]],
    [400, (length) => [`x: y\ncontent-length: ${length}`]],
    [400, (length) => [`x: y\rcontent-length: ${length}`]],
    [400, (length) => [`content-length: ${length}`, 'transfer-encoding: chunked']],
    [400, (length) => [`content-length: ${length}`, 'transfer-encoding: identity']],
    [400, (length) => [`content-length: ${length}`, 'host: other.test']],
    [200, (length) => [`Content-LENGTH:\t${length}`]],
    [200, (length) => [`content-length: ${length}`, 'connection: content-length']],
    [200, (length) => [`content-length: ${length}`, 'connection: upgrade', 'upgrade: h2c']],
  ])(
    'by a request inside a body, on a connection in the fast lane (%i, case %#)',
    async (status, framing) => {
      const [outer, inner] = [serve('a.ts', 'outer'), serve('a.ts', 'inner')];
      const body = head(`GET ${inner.path}`);
      const socket = connect(edge.options.listen.port, '127.0.0.1').setEncoding('latin1');
      let heard = '';
      socket.on('data', (more) => (heard += more));
      // Each piece is alone in its packet, as the fast lane wants a request to be.
      for (const piece of [head(`GET ${outer.path}`), head(`GET ${outer.path}`, ...framing(body.length))]) {
        socket.write(piece);
        await once(socket, 'data');
        await edge.metric('connections');
      }
      const closed = socket.closed || once(socket, 'close');
      for (const piece of [body, head(`GET ${outer.path}`, 'connection: close')]) {
        if (socket.writable) socket.write(piece);
        await edge.metric('connections');
      }
      await closed;
      expect([statusesIn(heard).slice(0, 2), inner.requests]).toEqual([[200, status], []]);
    },
  );
});

describe("leaving a token's scope", () => {
  it('by dots and encodings, also for a variant', async () => {
    const paths = [...STEPS_UP, ...OVERLONG_STEPS_UP].map((up) => `/film/${up}a.jpg`);
    paths.push('/film2/a.jpg', '/film', '/film/..', '//film/a.jpg', `/film/.${TOKEN_PREFIX}~/../a.jpg`);
    for (const path of paths) {
      for (const query of ['', '?w=40'])
        expect((await view(edge, TOKEN + path + query, PAID)).status, path).toBe(403);
    }
    expect((await view(edge, `${TOKEN}/film/caf%C3%A9..100%25.ts`, PAID)).status).toBe(404);
  });

  it('by bytes that are not escaped, which only HTTP/2 lets in', () => {
    const names = [
      '\xc0\xae\xc0\xae',
      ...['\u2025', '映画'].map((name) => Buffer.from(name).toString('latin1')),
    ];
    expect(names.map((name) => isInScope(`/film/${name}/a.ts`, '/film/'))).toEqual([false, false, true]);
  });

  it('by a variant that is stored already', async () => {
    const { path } = rig.origin.add('/film/a.jpg', file(photo));
    expect((await view(edge, `${TOKEN}${path}?w=40`, PAID)).status).toBe(200);
    expect((await view(edge, `${path}?w=40`, PAID)).status).toBe(403);
  });

  it('by what CMCD, a playlist or a page has prefetched', async () => {
    const references = [
      '../other/1.ts',
      '/other/1.ts',
      '%2e%2e/other/1.ts',
      '..%2fother/1.ts',
      '..;/other/1.ts',
    ];
    const outside = ['/other/1.ts', '/film/..%2fother/1.ts', '/film/..;/other/1.ts'].map((path) =>
      serve(path, 'no'),
    );
    const [first, announced, listed, linked] = [0, 1, 2, 3].map((at) => serve(`/film/${at}.ts`, 'yes'));
    const get = ({ path }, fields?) => view(edge, TOKEN + path, { ...PAID, ...fields });
    for (const url of [...references, '1.ts']) await get(first, announcing(url));
    await get(serve('/film/a.m3u8', `#EXTM3U\n0.ts\n${references[3]}\n2.ts\n#EXT-X-ENDLIST`));
    await get(first);
    const links = [...references, '3.ts'].map((url) => `<a href="${url}"></a>`).join('');
    await get(serve('/film/page', links, { 'content-type': 'text/html' }));
    await Promise.all([announced, listed, linked].map(asked));
    expect(outside.flatMap(({ requests }) => requests)).toEqual([]);
  });
});

it("a viewer can't leave the folder in an origin's URL", async () => {
  for (const up of STEPS_UP) expect((await view(edge, `/${up}closed`, IN_FOLDER)).status, up).toBe(400);
  serve('/open/caf%E9..ts', 'inside');
  expect(await bodyOf('/caf%E9..ts', IN_FOLDER)).toBe('inside');
});

it('no path reads or writes a file outside --data, or names one within', async () => {
  await writeFile(join(root, 'outside'), 'private');
  const paths = [1, 2, 3].flatMap((depth) => ['../', '..%2f'].map((up) => `/${up.repeat(depth)}outside`));
  for (const path of [...paths, join(root, 'outside')]) {
    serve(path, 'from the origin');
    expect([await bodyOf(path), await bodyOf(path)]).toEqual(['from the origin', 'from the origin']);
  }
  await until('the slices are on the disk', async () => {
    const entries = await readdir(join(root, 'b'), { recursive: true, withFileTypes: true });
    const files = entries
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => join(parentPath, name));
    const texts = await Promise.all(files.map((path) => readFile(path, 'latin1')));
    return texts.filter((each) => each.includes('from the origin')).length > paths.length;
  });
  const names = await readdir(root, { recursive: true });
  expect(names.filter((name) => name.includes('outside') || !/^[ab](?:\/|$)/.test(name))).toEqual([
    'outside',
  ]);
  expect(await readFile(join(root, 'outside'), 'utf8')).toBe('private');
});

it('an edge contacts no host that is not configured, even for a service that takes any', async () => {
  let connections = 0;
  const stranger = createServer((socket) => socket.destroy()).on('connection', () => connections++);
  await once(stranger.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => stranger.close());
  const host = `127.0.0.1:${stranger.address().port}`;
  const url = `http://${host}/x.ts`;

  const { path } = serve('a.ts', 'ours');
  for (const target of [path, `http://${host}${path}`, `/_colorcdn/host/${host}${path}`])
    expect(await bodyOf(target, { host, authorization: 'passed on' })).toBe('ours');
  for (const target of [`//${host}/`, `/\\${host}/`, `/@${host}/`, `/${url}`])
    expect((await view(edge, target)).status, target).toBe(404);
  expect((await view(edge, `http://${HOST}@${host}/`)).status).toBe(400);
  expect(statusesIn(await exchange(head(`CONNECT ${host}`)))).toEqual([501]);

  const fields = { location: url, 'content-location': url, link: `<${url}>; rel=preload` };
  const moved = (name) => rig.origin.add(name, (_, response) => response.writeHead(302, fields).end());
  for (const target of [moved('a.ts').path, `${moved('a.jpg').path}?w=40`])
    expect((await view(edge, target)).headers.location).toBe(url);
  expect(statusesIn(await exchange(head(`POST ${moved('a').path}`, 'connection: close')))).toEqual([302]);

  // Each document also names something of the service's own, whose prefetch shows that it has been read.
  for (const [at, viewer] of [{}, ANY_HOST, { host }].entries()) {
    const folder = `/strange${at}/`;
    const [announced, listed, linked] = ['1.ts', '2.ts', '3.ts'].map((name) => moved(folder + name));
    const first = serve(`${folder}0.ts`, 'ours');
    const playlist = `#EXTM3U\n#EXT-X-KEY:METHOD=AES-128,URI="${url}"\n0.ts\n${url}\n2.ts\n#EXT-X-ENDLIST`;
    const page = `<img src="${url}"><a href="//${host}/x"></a><a href="3.ts"></a>`;
    await view(edge, serve(`${folder}a.m3u8`, playlist).path, viewer);
    await view(edge, serve(`${folder}page`, page, { 'content-type': 'text/html' }).path, viewer);
    for (const next of [url, `//${host}/x.ts`, '1.ts'])
      await view(edge, first.path, { ...viewer, ...announcing(next) });
    await Promise.all([announced, listed, linked].map(asked));
  }
  await until('the fetches end', async () => (await edge.metric('fetches')) === 0);

  await once(connect(stranger.address().port, '127.0.0.1').resume(), 'close');
  expect(connections, "all but the test's own").toBe(1);
});

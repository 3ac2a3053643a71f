import { once } from 'node:events';
import { beforeAll, describe, expect, it } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { barrier, file, type Script } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { open, view } from '../kit/viewer.ts';

const [key, license] = [bytesOf('key', 16), bytesOf('license', 900)];
const UNSTATED = { 'cache-control': undefined, etag: undefined };
const STATIC = { etag: '"1"', 'last-modified': 'Mon, 01 Jan 2001 00:00:00 GMT' };
const typed = (type: string) => ({ 'content-type': type });
const BINARY = typed('application/octet-stream');
let rig: Rig;

beforeAll(async () => {
  rig = await startRig();
});

const onlyFor =
  (field: string, script: Script): Script =>
  (request, response, turn) =>
    request.headers[field] === 'paid' ? script(request, response, turn) : response.writeHead(403).end();

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers?: Record<string, string>) => view(rig.edges[at], path, headers);

  it.each([
    ['film.key', 'cookie', key, BINARY],
    ['get.php', 'cookie', key, BINARY],
    ['film.key', 'cookie', key, { ...STATIC, ...typed('application/vnd.apple.keynote') }],
    ['film.key', 'referer', license, { ...STATIC, ...typed('video/mp2t') }],
    ['0.ts', 'cookie', key, typed('video/mp2t')],
    ['k1', 'referer', key, { ...STATIC, ...typed('text/plain') }],
    ['a.bin', 'plan', license, { ...STATIC, ...BINARY }],
    ['rights', 'x-viewer', license, { ...STATIC, ...typed('text/plain') }],
    ['a.mp4', 'cookie', license, { ...STATIC, 'cache-control': 'no-cache' }],
  ])('%s, given only for a %s, goes to nobody else (%#)', async (name, field, body, fields) => {
    const held = barrier();
    const script = onlyFor(field, file(body, { ...UNSTATED, ...fields }));
    const { path, requests } = rig.origin.add(name, (...turn) => held.opened.then(() => script(...turn)));
    const paid = get(path, { [field]: 'paid' });
    await until('the origin is asked', () => requests.length > 0);
    const waiting = get(path);
    // A later request that has come back shows that the edge has read the earlier one.
    await get(rig.origin.add('later', file(license)).path);
    held.open();

    expect((await paid).body).toEqual(body);
    expect((await waiting).status).toBe(403);
    for (const edge of rig.edges) expect((await view(edge, path)).status).toBe(403);
    expect((await get(path, { [field]: 'paid' })).body).toEqual(body);
  });

  it('a key that is labeled as video and has no Content-Length is not kept', async () => {
    const script: Script = (_, response) => response.writeHead(200, typed('video/mp2t')).end(key);
    const { path } = rig.origin.add('get.php', onlyFor('cookie', script));
    expect((await get(path, { cookie: 'paid' })).body).toEqual(key);
    expect((await get(path)).status).toBe(403);
  });

  it.each([
    ['1.ts', BINARY],
    ['1.m4s', {}],
    ['get.php', typed('video/mp4')],
    ['film.key', { 'cache-control': 'max-age=60' }],
  ])('%s with %j costs one fetch', async (name, fields) => {
    const { path, requests } = rig.origin.add(name, file(license, { ...UNSTATED, ...fields }));
    for (const cookie of ['a', 'b']) expect((await get(path, { cookie })).body).toEqual(license);
    expect(requests).toHaveLength(1);
  });

  it.each([
    ['radio', { 'cache-control': 'no-cache' }],
    ['radio', { 'cache-control': 'no-store' }],
    ['radio.mp3', {}],
    ['radio.aac', { 'icy-name': 'Radio' }],
  ])('each listener of %s with %j gets a stream of their own', async (name, fields) => {
    const { path } = rig.origin.add(name, ({ headers }, response, turn) => {
      response.writeHead(200, { ...typed('audio/mpeg'), ...fields });
      response.write(`${turn} ${headers['icy-metadata'] ? 'with titles' : 'plain'}`);
    });
    const [streams, heard] = [[], []];
    for (const headers of [{ 'icy-metadata': '1' }, {}, {}]) {
      const { stream } = await open(rig.edges[at], path, headers);
      await once(stream, 'readable');
      heard.push(String(stream.read()));
      streams.push(stream);
    }
    for (const stream of streams) stream.destroy();
    expect(heard).toEqual(['1 with titles', '2 plain', '3 plain']);
  });
});

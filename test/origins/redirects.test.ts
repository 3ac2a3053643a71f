import { beforeAll, describe, expect, it } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { file, type Script, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { statusOf, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const SMALL = Buffer.from('video');

let edges: Rig['edges'];
let [origin, second, further, stranger]: ScriptedOrigin[] = [];
let names = 0;

const to =
  (location: string, fields = {}, status = 302): Script =>
  (_, response) =>
    response.writeHead(status, { location, ...fields }).end('moved');

/** A new name at the main origin, and its path on the CDN. */
function add(script: Script, folder = '') {
  const path = `${folder}/${names++}.mp4`;
  return { path, requests: origin.add(`/base${path}`, script).requests };
}

beforeAll(async () => {
  [origin, second, further, stranger] = await Promise.all([1, 2, 3, 4].map(() => ScriptedOrigin.start()));
  const origins = [
    {
      id: 'main',
      url: `${origin.url}/base`,
      site: 'a',
      host: 'films.example.net',
      headers: { 'X-Key': 'main-secret' },
    },
    { id: 'second', url: second.url, site: 'a', headers: { 'X-Other-Key': 'second-secret' } },
  ];
  const rules = [
    { origins: ['main'], followRedirects: [new URL(further.url).host] },
    { match: { paths: ['/own/**'] }, followRedirects: true },
    { match: { paths: ['/never/**'] }, followRedirects: false },
  ];
  ({ edges } = await startRig({ service: { origins, rules } }));
});

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, fields?: Record<string, string>) => view(edges[at], path, fields);

  it.each([301, 302, 303, 307, 308])(
    "follows a relative %i, and stores under the viewer's URL",
    async (status) => {
      const target = add(file(SMALL));
      const { path, requests } = add(to(`.${target.path}?a=b#c`, {}, status));
      for (const reply of [await get(path), await get(path)])
        expect([reply.status, reply.body]).toEqual([200, SMALL]);
      expect([requests.length, target.requests.length]).toEqual([1, 1]);
      expect(target.requests[0]).toMatchObject({
        url: `/base${target.path}?a=b`,
        headers: { 'x-key': 'main-secret' },
      });
    },
  );

  it('knows an origin by its Host, and keeps its secrets to its base path', async () => {
    const outside = origin.add('outside.mp4', file(SMALL));
    const { path } = add(to(`http://films.example.net${outside.path}`), '/own');
    expect((await get(path)).body).toEqual(SMALL);
    expect(outside.requests[0].headers.host).toBe('films.example.net');
    expect(outside.requests[0].headers).not.toHaveProperty('x-key');
  });

  it('carries ranges and conditions to a further host', async () => {
    const film = bytesOf('film', 3 * MIB);
    const target = further.add('film.mp4', file(film, { 'cache-control': 'no-cache' }));
    const { path } = add(to(further.url + target.path));
    const seek = () => get(path, { range: `bytes=${2 * MIB}-${2 * MIB + 9}` });
    for (const { body } of [await seek(), await seek()])
      expect(body).toEqual(film.subarray(2 * MIB, 2 * MIB + 10));
    expect(target.requests[0].headers.range).toBe(`bytes=${2 * MIB}-${3 * MIB - 1}`);
    expect(target.requests.at(-1).headers['if-none-match']).toBe('"1"');
  });

  it("tells another server neither the origin's secrets nor the viewer's", async () => {
    const mine = {
      cookie: 'id=viewer-secret',
      authorization: 'Bearer viewer-secret',
      'x-token': 'viewer-secret',
    };
    for (const server of [further, second]) {
      const target = server.add('a.mp4', file(SMALL));
      expect((await get(add(to(server.url + target.path)).path, mine)).body).toEqual(SMALL);
      const { headers } = target.requests[0];
      expect(JSON.stringify(headers)).not.toMatch(/main-secret|viewer-secret|films\.example/);
      expect(headers['x-other-key']).toBe(server === second ? 'second-secret' : undefined);
    }
  });

  it('hands the viewer a redirect that it may not follow', async () => {
    const targets = [stranger, further].map((server) => server.add('a.mp4', file(SMALL)));
    const [strange, listed] = [stranger.url + targets[0].path, further.url + targets[1].path];
    const withUser = listed.replace('//', '//user:word@');
    for (const [location, folder] of [
      [strange],
      [listed, '/own'],
      [listed, '/never'],
      [withUser],
      ['rtmp://127.0.0.1/a'],
    ]) {
      const { status, headers } = await get(add(to(location), folder).path);
      expect([status, headers.location]).toEqual([302, location]);
    }
    expect(await statusOf(edges[at], 'POST', add(to(listed, {}, 307)).path)).toBe(307);
    expect(targets.flatMap(({ requests }) => requests)).toEqual([]);
  });

  it('follows five redirects, but not six or a loop', async () => {
    const chain = [add(file(SMALL))];
    for (let hop = 0; hop < 6; hop++) chain.push(add(to(`/base${chain[hop].path}`)));
    expect((await get(chain[5].path)).status).toBe(200);
    expect((await get(chain[6].path)).status).toBe(502);
    expect((await get(add(to('?again')).path)).status).toBe(502);
  });

  it.each([
    {},
    { 'cache-control': 'private, max-age=60' },
    { 'cache-control': 'no-store' },
    { 'cache-control': 'max-age=60', vary: 'Cookie' },
  ])('does not share the target of a redirect for members with %o', async (fields) => {
    const target = further.add('a.mp4', file(SMALL, { 'cdn-cache-control': 'max-age=600' }));
    const { path } = add((request, response, turn) =>
      request.headers.cookie
        ? to(further.url + target.path, fields)(request, response, turn)
        : response.writeHead(403).end(),
    );
    expect((await get(path, { cookie: 'member=1' })).body).toEqual(SMALL);
    expect((await get(path)).status).toBe(403);
  });

  it('shares the target of a public redirect, cookie or not', async () => {
    const { path, requests } = add(to(`/base${add(file(SMALL)).path}`, { 'cache-control': 'public' }));
    for (const cookie of ['a=1', 'a=2']) expect((await get(path, { cookie })).body).toEqual(SMALL);
    expect(requests).toHaveLength(1);
  });

  it('keeps the target no longer than the redirect allows', async () => {
    const versions = ['one', 'two'].map((text) => add(file(Buffer.from(text), { etag: `"${text}"` })));
    const { path } = add((request, response, turn) =>
      to(`/base${versions[Math.min(turn, 2) - 1].path}`, { 'cache-control': 'no-cache' })(
        request,
        response,
        turn,
      ),
    );
    expect([await get(path), await get(path)].map(({ body }) => body.toString())).toEqual(['one', 'two']);
  });
});

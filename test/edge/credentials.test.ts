// Cookies, Authorization and the origin's own CORS, with no rules.
import { beforeAll, describe, expect, it } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { barrier, file, heldFile, type Script } from '../kit/scripted-origin.ts';
import { ask, open, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const [SMALL, LARGE] = [bytesOf('small', 5000), bytesOf('large', 3 * MIB)];
const [WWW, APP, OTHER] = ['https://www.test', 'https://app.test', 'https://other.test'];
const control = (value?: string) => ({ 'cache-control': value });

let rig: Rig;
beforeAll(async () => {
  rig = await startRig();
});

const withCookie =
  (body: Buffer): Script =>
  (request, response, turn) =>
    file(body, { ...control(), 'set-cookie': `for=${request.headers['x-viewer']}` })(request, response, turn);

const personal =
  (fields: object): Script =>
  (request, response, turn) => {
    const who = request.headers.authorization ?? 'nobody';
    file(Buffer.from(who), { etag: `"${who}"`, ...fields })(request, response, turn);
  };

/** Allows credentials for two pages, and is silent to the others. */
const deciding =
  (fields: object = {}): Script =>
  (request, response, turn) => {
    const { origin } = request.headers;
    const grant = [WWW, APP].includes(origin) && {
      'access-control-allow-origin': origin,
      'access-control-allow-credentials': 'true',
      ...(request.method === 'OPTIONS' && { 'access-control-allow-headers': 'x-drm' }),
    };
    file(SMALL, { ...grant, ...fields })(request, response, turn);
  };

const corsOf = ({ headers }) => [
  headers['access-control-allow-origin'],
  headers['access-control-allow-credentials'],
];
const preflightBy = (origin: string, method = 'POST') => ({
  origin,
  'access-control-request-method': method,
  'access-control-request-headers': 'x-drm',
});

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers?: Record<string, string>) => view(rig.edges[at], path, headers);

  it.each([
    ['GET', undefined, 200, SMALL],
    ['GET', 'bytes=0-', 206, SMALL],
    ['GET', 'bytes=100-199', 206, SMALL.subarray(100, 200)],
    ['GET', 'bytes=4990-9999', 206, SMALL.subarray(-10)],
    ['HEAD', undefined, 200, Buffer.alloc(0)],
  ])(
    'Set-Cookie costs a %s of %s one fetch, and each viewer gets its own',
    async (method, range, status, body) => {
      const { path, requests } = rig.origin.add('1.ts', withCookie(SMALL));
      for (const viewer of ['ann', 'bob', 'cy']) {
        const reply = await ask(rig.edges[at], method, path, { 'x-viewer': viewer, ...(range && { range }) });
        expect(reply).toMatchObject({ status, body, headers: { 'set-cookie': [`for=${viewer}`] } });
      }
      expect(requests).toHaveLength(3);
    },
  );

  it('Set-Cookie on long ranges costs a title one fetch to find out', async () => {
    const segments = [1, 2, 3].map((n) => rig.origin.add(`/long${at}/${n}.ts`, withCookie(LARGE)));
    for (const { path } of segments)
      expect((await get(path, { range: 'bytes=0-' })).body.equals(LARGE)).toBe(true);
    expect(segments.map(({ requests }) => requests.length)).toEqual([2, 1, 1]);
  });

  it.each(['public, max-age=60', 'public', 's-maxage=60', 'max-age=60, must-revalidate'])(
    'Authorization with "%s" costs one fetch for all viewers',
    async (value) => {
      const { path, requests } = rig.origin.add('1.ts', file(SMALL, control(value)));
      const replies = await Promise.all(['a', 'b', 'c'].map((authorization) => get(path, { authorization })));
      replies.push(await view(rig.edges[1], path, { authorization: 'd' }), await get(path));
      expect(replies.map(({ body }) => body)).toEqual(Array(5).fill(SMALL));
      expect(requests).toHaveLength(1);
    },
  );

  it.each([undefined, 'max-age=60', 'must-revalidate', 'max-age=0, must-revalidate', 'public, no-cache'])(
    'with "%s", no answer crosses between viewers with and without Authorization',
    async (value) => {
      const { path } = rig.origin.add('1.ts', personal(control(value)));
      for (const who of ['ann', 'nobody', 'bob', 'nobody', 'ann'])
        expect(`${(await get(path, who === 'nobody' ? {} : { authorization: who })).body}`).toBe(who);
    },
  );

  it("a viewer with Authorization gets neither an anonymous viewer's public 404, nor its preview in flight", async () => {
    const hidden = rig.origin.add('1.ts', (request, response) =>
      response.writeHead(request.headers.authorization ? 200 : 404, control('public, max-age=60')).end(),
    );
    expect((await get(hidden.path)).status).toBe(404);
    expect((await get(hidden.path, { authorization: 'ann' })).status).toBe(200);

    const held = barrier();
    const film = rig.origin.add('1.ts', heldFile(SMALL, 100, held.opened));
    const preview = await open(rig.edges[at], film.path);
    film.script = personal({});
    expect(`${(await get(film.path, { authorization: 'ann' })).body}`).toBe('ann');
    held.open();
    await preview.stream.toArray();
  });

  it.each([{ vary: 'Origin' }, {}])(
    "keeps the origin's decision on each page, on hits too, with %j",
    async (fields) => {
      const { path, requests } = rig.origin.add('1.ts', deciding(fields));
      for (let round = 0; round < 2; round++) {
        for (const origin of [WWW, OTHER, APP]) {
          const reply = await get(path, { origin });
          expect(corsOf(reply)).toEqual(origin === OTHER ? [undefined, undefined] : [origin, 'true']);
          expect(reply.headers.vary).toBe('Origin');
          await get(path);
        }
      }
      expect(requests).toHaveLength(4);
    },
  );

  it.each([
    [{ vary: 'Origin' }, {}],
    [{}, { cookie: 'a=1' }],
  ])(
    "a refused page that asks first doesn't spoil an allowed one's answer, with %j and %j",
    async (fields, sent) => {
      const { path } = rig.origin.add('1.ts', deciding(fields));
      await get(path);
      await get(path, { origin: OTHER });
      expect(corsOf(await get(path, { origin: WWW, ...sent }))).toEqual([WWW, 'true']);
    },
  );

  it('plain media costs one fetch whatever pages ask', async () => {
    const { path, requests } = rig.origin.add('1.ts', file(SMALL));
    for (const origin of [WWW, OTHER, APP])
      expect(corsOf(await get(path, { origin }))).toEqual(['*', undefined]);
    expect(requests).toHaveLength(1);
  });

  it("keeps the origin's decision on a license's preflight and POST", async () => {
    const { path } = rig.origin.add('license', deciding());
    const allowed = await ask(rig.edges[at], 'OPTIONS', path, preflightBy(WWW));
    expect([
      ...corsOf(allowed),
      allowed.headers['access-control-allow-headers'],
      allowed.body.length,
    ]).toEqual([WWW, 'true', 'x-drm', 0]);
    expect(corsOf(await ask(rig.edges[at], 'POST', path, { origin: WWW }))).toEqual([WWW, 'true']);
    for (const method of ['OPTIONS', 'POST'])
      expect(corsOf(await ask(rig.edges[at], method, path, preflightBy(OTHER)))).toEqual([
        undefined,
        undefined,
      ]);
  });
});

it.each<[string, Script]>([
  ['knows no OPTIONS', (_, response) => response.writeHead(405).end()],
  ['fails', ({ socket }) => socket.destroy()],
  ['hangs', () => {}],
])("gives a title's preflights the default, for one question, if the origin %s", async (name, script) => {
  const segments = [1, 2].map((n) => rig.origin.add(`/${name.slice(0, 5)}/${n}.ts`, script));
  for (const { path } of segments) {
    const { status, headers } = await ask(rig.edges[2], 'OPTIONS', path, preflightBy(WWW));
    expect([status, ...corsOf({ headers })]).toEqual([204, '*', undefined]);
    expect(headers['access-control-allow-methods']).toContain('POST');
    expect(headers['access-control-allow-headers']).toBe('x-drm');
  }
  expect(segments[1].requests).toEqual([]);
});

it('refuses WebSocket clearly, and ignores an offer of h2c or TLS', async () => {
  const { path, requests } = rig.origin.add('1.ts', file(SMALL));
  const refusal = await view(rig.edges[0], path, { connection: 'upgrade', upgrade: 'WebSocket' });
  expect([refusal.status, `${refusal.body}`, requests]).toEqual([
    501,
    expect.stringContaining('WebSocket'),
    [],
  ]);
  for (const upgrade of ['h2c', 'TLS/1.2'])
    expect(await view(rig.edges[0], path, { connection: 'upgrade', upgrade })).toMatchObject({
      status: 200,
      body: SMALL,
    });
  expect(requests[0].headers.upgrade).toBeUndefined();
});

import { once } from 'node:events';
import { request as send } from 'node:http';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { barrier, file } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

let rig: Rig;

beforeAll(async () => {
  vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true });
  rig = await startRig();
});
afterAll(() => void vi.useRealTimers());

const advance = (seconds: number) => vi.setSystemTime(Date.now() + seconds * 1000);
const control = (directives: string) => ({ 'cache-control': directives });

/** Node's own Date field would not follow the moved clock. */
function page(text: string, fields = {}) {
  return (request, response, turn) =>
    file(Buffer.from(text), { date: new Date().toUTCString(), ...fields })(request, response, turn);
}

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers?: Record<string, string>) => view(rig.edges[at], path, headers);
  const text = async (path: string, headers?: Record<string, string>) => `${(await get(path, headers)).body}`;

  async function write(method: string, path: string, body: string, headers = {}) {
    const request = send(rig.edges[at].url, { method, path, headers: { host: HOST, ...headers } }).end(body);
    const [response] = await once(request, 'response');
    return { status: response.statusCode, body: (await response.toArray()).join('') };
  }

  /** Several viewers ask while the origin holds back its first answer. */
  async function crowd(script, headersOf) {
    const held = barrier();
    const resource = rig.origin.add('page', (...args) => held.opened.then(() => script(...args)));
    const replies = Promise.all([0, 1, 2, 3].map((viewer) => get(resource.path, headersOf(viewer))));
    await until('the origin is asked', () => resource.requests.length > 0);
    // A later request that has come back shows that the edge has read the earlier ones.
    await get(rig.origin.add('page', page('later')).path);
    held.open();
    return { ...resource, replies: await replies };
  }

  it.each([
    control('max-age=20'),
    control('max-age=1, s-maxage=20'),
    { ...control('max-age=1'), 'cdn-cache-control': 'max-age=20', 'surrogate-control': 'max-age=1' },
    { ...control('max-age=900'), 'surrogate-control': 'max-age=20+600' },
    { 'surrogate-control': 'max-age=900, max-age=20;colorcdn, max-age=1;other' },
    { ...control('max-age=120'), age: '100' },
    { ...control('max-age=120'), age: '100, 0' },
    { ...control('max-age=120'), age: '100;cache=1' },
    { ...control('max-age=120'), age: ['100', '7200'] },
    { ...control('max-age=20'), age: '0, 7200' },
    { ...control('max-age=20'), age: '7200.0' },
    { ...control('max-age=20'), age: '-7200' },
    { ...control('max-age=20'), age: 'old' },
  ])('%j is fresh for 20 seconds, and then renewed by a 304', async (fields) => {
    const { path, requests } = rig.origin.add('page', page('one', fields));
    await get(path);
    advance(10);
    await get(path);
    expect(requests).toHaveLength(1);
    advance(11);
    expect([await text(path), await text(path)]).toEqual(['one', 'one']);
    expect(requests.map(({ headers }) => headers['if-none-match'])).toEqual([undefined, '"1"']);
  });

  it('time spent on another edge counts toward the age', async () => {
    const resource = rig.origin.add('page', page('one', { ...control('max-age=60'), age: '10' }));
    await view(rig.edges[0], resource.path);
    advance(30);
    expect(Math.floor(Number((await get(resource.path)).headers.age) / 10)).toBe(4);
    resource.script = page('two', { etag: '"2"' });
    advance(21);
    expect(await text(resource.path)).toBe('two');
  });

  it('an unreadable Age is ignored, but not the Date that shows a response to be stale', async () => {
    const date = new Date(Date.now() - 7200_000).toUTCString();
    const { path, requests } = rig.origin.add('page', page('one', { age: '7200.0', date }));
    expect([await text(path), await text(path)]).toEqual(['one', 'one']);
    expect(requests).toHaveLength(2);
  });

  it("a stray Content-Range on a 200 doesn't get into a 206", async () => {
    const { path } = rig.origin.add('page', page('one', { 'content-range': 'stray' }));
    await get(path);
    expect((await get(path, { range: 'bytes=1-1' })).headers['content-range']).toBe('bytes 1-1/3');
  });

  it("a viewer's conditions are answered by the edge, cold and warm", async () => {
    const { path, requests } = rig.origin.add('page', page('one'));
    expect((await get(path, { 'if-none-match': 'W/"1"' })).status).toBe(304);
    expect((await get(path, { 'if-match': '"0"' })).status).toBe(412);
    expect(await text(path, { 'if-none-match': '"0"' })).toBe('one');
    expect(requests[0].headers['if-none-match']).toBeUndefined();
  });

  it("a viewer's no-cache doesn't reach the origin", async () => {
    const { path, requests } = rig.origin.add('page', page('one'));
    for (const directive of ['no-cache', 'max-age=0', 'no-store', 'min-fresh=99999']) {
      expect(await text(path, { ...control(directive), pragma: 'no-cache' })).toBe('one');
    }
    expect(requests.map(({ headers }) => headers['cache-control'] ?? headers.pragma)).toEqual([undefined]);
  });

  const byLanguage = (request, response) => {
    const language = request.headers['accept-language'];
    page(language, { vary: 'Accept-Language' })(request, response);
  };

  it('viewers who wait on one fetch each get their own variant', async () => {
    const languages = ['de', 'fr', 'ja', 'fr'];
    const { replies } = await crowd(byLanguage, (viewer) => ({ 'accept-language': languages[viewer] }));
    expect(replies.map(({ body }) => `${body}`)).toEqual(languages);
  });

  it('a ninth variant replaces the oldest', async () => {
    const { path, requests } = rig.origin.add('page', byLanguage);
    const askFor = async (languages: string) => {
      for (const each of languages) expect(await text(path, { 'accept-language': each })).toBe(each);
      return requests.length;
    };
    expect([await askFor('abcdefghi'), await askFor('bcdefghi'), await askFor('a')]).toEqual([9, 9, 10]);
  });

  it('stale-while-revalidate answers at once, with one fetch behind it', async () => {
    const resource = rig.origin.add('page', page('one', control('max-age=10, stale-while-revalidate=60')));
    await get(resource.path);
    const held = barrier();
    resource.script = (...args) => held.opened.then(() => page('two', { etag: '"2"' })(...args));
    advance(20);
    for (let turn = 0; turn < 4; turn++) expect(await text(resource.path)).toBe('one');
    held.open();
    await until('the new copy is served', async () => (await text(resource.path)) === 'two');
    expect(resource.requests).toHaveLength(2);
  });

  const fails = (_, response) => response.writeHead(503).end();
  const hangsUp = (request) => request.socket.destroy();

  it.each([
    ['max-age=10, stale-if-error=60', fails, [200, 503]],
    ['max-age=10, stale-if-error=60', hangsUp, [200, 502]],
    ['max-age=10, stale-while-revalidate=60', fails, [200, 503]],
    ['max-age=10', fails, [503, 503]],
    ['max-age=10', hangsUp, [200, 200]],
    ['max-age=10, stale-if-error=60, must-revalidate', hangsUp, [502, 502]],
  ])('%s, from an origin that %o, gives %j after 20 and 80 seconds', async (directives, script, statuses) => {
    const resource = rig.origin.add('page', page('one', control(directives)));
    await get(resource.path);
    resource.script = script;
    for (const [step, seconds] of [20, 60].entries()) {
      advance(seconds);
      expect((await get(resource.path)).status).toBe(statuses[step]);
    }
  });

  it.each([
    ['POST', {}],
    ['PUT', { 'transfer-encoding': 'chunked' }],
    ['PATCH', {}],
  ])('%s carries its body, and invalidates its target and Location', async (method, headers) => {
    const [target, named] = [rig.origin.add('page', page('old')), rig.origin.add('page', page('old'))];
    await Promise.all([get(target.path), get(named.path)]);
    target.script = fails;
    expect((await write(method, target.path, 'refused', headers)).status).toBe(503);
    expect(await text(target.path)).toBe('old');

    target.script = async (request, response) => {
      target.script = named.script = page((await request.toArray()).join(''), { etag: '"2"' });
      response.writeHead(201, { location: named.path }).end('made');
    };
    const body = 'new'.repeat(50_000);
    expect(await write(method, target.path, body, headers)).toEqual({ status: 201, body: 'made' });
    expect([await text(target.path), await text(named.path)]).toEqual([body, body]);
  });

  it('a fetch that began before a write is not stored', async () => {
    const held = barrier();
    const resource = rig.origin.add('page', (...args) => held.opened.then(() => page('old')(...args)));
    const early = get(resource.path);
    await until('the origin is asked', () => resource.requests.length > 0);
    resource.script = page('new', { etag: '"2"' });
    await write('DELETE', resource.path, '');
    held.open();
    await early;
    expect(await text(resource.path)).toBe('new');
  });

  it.each([
    ['cookie', control('private, max-age=60')],
    ['cookie', control('no-store')],
    ['cookie', control('no-cache')],
    ['cookie', { ...control('private'), 'surrogate-control': 'max-age=60' }],
    ['cookie', { 'surrogate-control': 'no-store' }],
    ['cookie', { vary: '*' }],
    ['cookie', { 'cache-control': undefined, 'set-cookie': 'seen=1' }],
    ['authorization', control('max-age=60')],
  ])('an answer to one %s with %j goes to no other viewer', async (name, fields) => {
    const personal = (request, response) => {
      const who = request.headers[name] ?? 'nobody';
      page(who, { etag: `"${who}"`, ...fields })(request, response);
    };
    const { path, replies } = await crowd(personal, (viewer) => ({ [name]: `v${viewer}` }));
    expect(replies.map(({ body }) => `${body}`)).toEqual(['v0', 'v1', 'v2', 'v3']);
    expect(await text(path)).toBe('nobody');
  });

  it('a shared response sets its cookie only for the viewer who caused the fetch', async () => {
    const script = (request, response) =>
      page('one', { 'set-cookie': request.headers.cookie })(request, response);
    const { path, replies, requests } = await crowd(script, (viewer) => ({ cookie: `id=${viewer}` }));
    const first = requests[0].headers.cookie;
    expect(replies.map(({ headers }) => headers['set-cookie'])).toEqual(
      replies.map((_, viewer) => (first === `id=${viewer}` ? [first] : undefined)),
    );
    expect((await get(path)).headers['set-cookie']).toBeUndefined();
    expect(requests).toHaveLength(1);
  });

  it("Connection can't hide a field that the response varies on", async () => {
    const { path } = rig.origin.add('page', byLanguage);
    await get(path, { 'accept-language': 'de', connection: 'accept-language' });
    expect(await text(path, { 'accept-language': 'de' })).toBe('de');
  });
});

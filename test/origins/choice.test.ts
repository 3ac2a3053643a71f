// Which origin is asked, and for which path.
import { beforeAll, describe, expect, it } from 'vitest';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { routeOf, statusOf, view } from '../kit/viewer.ts';

let edges: Rig['edges'];
let [main, spare]: ScriptedOrigin[] = [];

const says = (text: string) => file(Buffer.from(text));
const textAt = async (at: number, path: string) => (await view(edges[at], path)).body.toString();

beforeAll(async () => {
  [main, spare] = [await ScriptedOrigin.start(), await ScriptedOrigin.start()];
  const origins = [
    { id: 'main', url: `${main.url}/base`, site: 'a' },
    { id: 'spare', url: spare.url, site: 'a' },
    { id: 'east', url: `${spare.url}/east`, site: 'c' },
  ];
  const rules = [
    { origins: ['main', 'spare'] },
    { match: { paths: ['/spare/**'] }, origins: ['spare', 'main'] },
    { match: { paths: ['/e/**'] }, origins: ['east'] },
    { match: { paths: ['/either/**'] }, nextOriginOn: [404] },
    { match: { paths: ['/生 live/**'] }, rewrite: { from: '/生 live/', to: '/app/配信/' } },
    { match: { paths: ['/v*/**'] }, origins: ['spare'], rewrite: { from: '/v', to: '/versions/' } },
  ];
  ({ edges } = await startRig({ service: { origins, rules } }));
});

it("routes a miss toward the chosen origin's site", async () => {
  main.add('/base/west.ts', says('west'));
  spare.add('/east/e/east.ts', says('east'));
  const [west, east] = [await view(edges[2], '/west.ts'), await view(edges[0], '/e/east.ts')];
  expect([west.body.toString(), routeOf(west).at(-1)]).toEqual(['west', 'a']);
  expect([east.body.toString(), routeOf(east).at(-1)]).toEqual(['east', 'c']);
});

describe.each(WAYS)('%s', (_, at) => {
  it("asks origins in the rule's order", async () => {
    main.add(`/base/spare/${at}.ts`, says('main'));
    spare.add(`/spare/${at}.ts`, says('spare'));
    expect(await textAt(at, `/spare/${at}.ts`)).toBe('spare');
  });

  it('goes on after a listed status, and holds it against nobody', async () => {
    spare.add(`/either/moved${at}.ts`, says('spare'));
    expect(await textAt(at, `/either/moved${at}.ts`)).toBe('spare');
    main.add(`/base/either/both${at}.ts`, says('main'));
    spare.add(`/either/both${at}.ts`, says('spare'));
    expect(await textAt(at, `/either/both${at}.ts`)).toBe('main');
  });

  it('gives the last answer if every origin has that status', async () => {
    spare.add(`/either/gone${at}.ts`, (_, response) => response.writeHead(404).end('not here either'));
    const { status, body } = await view(edges[at], `/either/gone${at}.ts`);
    expect([status, body.toString()]).toEqual([404, 'not here either']);
  });

  it('stops at the first 404 without the rule, and for a POST', async () => {
    const unasked = [`/only${at}.ts`, `/either/post${at}`].map((path) => spare.add(path, says('spare')));
    expect(await statusOf(edges[at], 'GET', unasked[0].path)).toBe(404);
    expect(await statusOf(edges[at], 'POST', unasked[1].path)).toBe(404);
    expect(unasked.flatMap(({ requests }) => requests)).toEqual([]);
  });

  it.each(['/%E7%94%9F%20live/', '/%e7%94%9f%20%6Cive%2f', '//./%E7%94%9F%20live/%2e//'])(
    'rewrites the prefix spelled %s, and leaves the rest as it was sent',
    async (prefix) => {
      const { path, requests } = main.add(`/base/app/%E9%85%8D%E4%BF%A1/a%2Cb,c+${at}.ts`, says('live'));
      expect(await textAt(at, `${prefix}a%2Cb,c+${at}.ts?x=%2f`)).toBe('live');
      expect(requests.map(({ url }) => url)).toEqual([`${path}?x=%2f`]);
    },
  );

  it.each([
    '/v1/../v2/a.ts',
    '/v../a.ts',
    '/v%2e%2e/a.ts',
    '/v1/%252e%252e/a.ts',
    '/v1/..%5c..%5ca.ts',
    '/v..;/a.ts',
  ])('refuses %s, which could step out of the new prefix', async (path) =>
    expect(await statusOf(edges[at], 'GET', path)).toBe(400),
  );
});

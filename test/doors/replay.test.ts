// What someone who has read a request between nodes off the wire can do with it.
import { once } from 'node:events';
import { createServer, request as httpRequest, type IncomingHttpHeaders } from 'node:http';
import { text } from 'node:stream/consumers';
import { createRelayLogger, digestOf, RequestSigner, type Sender } from '@colorcdn/runtime';
import { beforeAll, expect, it } from 'vitest';
import { atEnd } from '../kit/cleanup.ts';
import { freePort } from '../kit/ports.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { CLUSTER_TOKEN } from '../kit/service.ts';
import { routeOf, view } from '../kit/viewer.ts';

type Message = { method: string; path: string; headers: IncomingHttpHeaders; body?: string };

let rig: Rig;
/** What reaches the edge `a` from other nodes. */
const overheard: Message[] = [];
const warnings: string[] = [];
/** Stands in for a clock that is wrong at the sender. */
let alter = (message: Message) => message;

async function send({ method, path, headers, body }: Message, edge = rig.edges[0]) {
  const [response] = await once(httpRequest(edge.url, { method, path, headers }).end(body), 'response');
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

beforeAll(async () => {
  const port = await freePort();
  const tap = createServer(async (request, response) => {
    const { method, url: path, headers } = request;
    const message = { method, path, headers, body: (await text(request)) || undefined };
    overheard.push(message);
    const answer = await send(alter(message));
    response.writeHead(answer.status, answer.headers).end(answer.body);
  });
  await once(tap.listen(port, '127.0.0.1'), 'listening');
  atEnd(() => tap.close().closeAllConnections());
  const logger = createRelayLogger('a', 'warn', (line) => warnings.push(line));
  const tapped = { advertise: `http://127.0.0.1:${port}`, logger };
  rig = await startRig({ sites: ['a', 'b'], edge: (id) => (id === 'a' ? tapped : {}) });
});

const addFilm = () => rig.origin.add('a.ts', file(Buffer.from('film'))).path;
const withFields = (message: Message, fields: object) => ({
  ...message,
  headers: { ...message.headers, ...fields },
});

function signed(sender: Sender, message: Message, skewSeconds = 0): Message {
  const node = { id: 'a', url: `http://${message.headers.host}` };
  const signer = new RequestSigner(CLUSTER_TOKEN, sender);
  return withFields(message, signer.sign(node, message, Date.now() + 1000 * skewSeconds));
}

async function overhearFill(): Promise<Message> {
  const path = addFilm();
  expect(routeOf(await view(rig.edges[1], path))).toEqual(['b', 'a']);
  return overheard.find((message) => message.path === path);
}

it("a fill's fields open nothing but that fill at that node", async () => {
  const fill = await overhearFill();
  expect(fill.headers['colorcdn-peer']).toBeUndefined();
  expect(await send(fill)).toMatchObject({ body: 'film', headers: { 'colorcdn-note': expect.any(String) } });

  const route = JSON.parse(String(fill.headers['colorcdn-route']));
  const redated = String(fill.headers['colorcdn-signature']).replace(/^\d+/, (time) => `${Number(time) + 1}`);
  const replays = {
    path: { ...fill, path: addFilm() },
    query: { ...fill, path: `${fill.path}?v=2` },
    purges: { ...fill, path: '/_colorcdn/purges' },
    method: { ...fill, method: 'DELETE' },
    host: withFields(fill, { host: 'other.test' }),
    range: withFields(fill, { range: 'bytes=1-' }),
    route: withFields(fill, { 'colorcdn-route': JSON.stringify({ ...route, invalidate: true }) }),
    time: withFields(fill, { 'colorcdn-signature': redated }),
    body: withFields({ ...fill, body: 'more' }, { 'content-length': '4' }),
  };
  for (const [changed, replay] of Object.entries(replays))
    expect((await send(replay)).status, changed).toBe(403);
  expect((await send(withFields(fill, { 'cdn-loop': '' }), rig.edges[1])).status).toBe(403);
});

it("a prewarm's fields carry no other task, and a peer can't sign one", async () => {
  expect(await rig.admin.runJob('/v1/prewarms', { service: 'vod', urls: [addFilm()] })).toMatchObject({
    state: 'done',
  });
  const task = overheard.find(({ path }) => path === '/_colorcdn/prewarm');
  expect(task.headers['colorcdn-prewarm']).toBeUndefined();
  expect((await send(task)).status).toBe(200);

  const body = JSON.stringify({ action: 'read', service: 'vod', target: addFilm(), slice: 0 });
  const other = withFields({ ...task, body }, { 'content-length': String(body.length) });
  for (const replay of [
    other,
    withFields(other, { 'content-digest': digestOf(body) }),
    signed('peer', other),
  ])
    expect((await send(replay)).status).toBe(403);
  expect((await send(signed('controller', other))).status).toBe(200);
});

it('the questions for an inventory and for purges are signed whole', async () => {
  const headers = { host: 'a.test', 'colorcdn-purge-seq': '5' };
  const inventory = signed('peer', {
    method: 'POST',
    path: '/_colorcdn/inventory',
    headers,
    body: '{"contents":[1]}',
  });
  expect((await send(inventory)).status).toBe(200);
  expect((await send({ ...inventory, body: '{"contents":[2]}' })).status).toBe(403);

  const purges = signed('peer', { method: 'GET', path: '/_colorcdn/purges', headers });
  expect((await send(purges)).status).toBe(200);
  expect((await send(withFields(purges, { 'colorcdn-purge-seq': '0' }))).status).toBe(403);
});

it('a signature is good for a minute either way; beyond that it costs a detour and one warning', async () => {
  const fill = await overhearFill();
  for (const skew of [-50, 50]) expect((await send(signed('peer', fill, skew))).body).toBe('film');
  for (const skew of [-70, 70]) expect((await send(signed('peer', fill, skew))).status).toBe(403);

  alter = (message) => signed('peer', message, -70);
  atEnd(() => (alter = (message) => message));
  const reply = await view(rig.edges[1], addFilm());
  expect([String(reply.body), routeOf(reply)]).toEqual(['film', ['b']]);
  expect(warnings.filter((line) => line.includes('clock skew'))).toEqual([
    expect.stringMatching(/7\d s behind/),
  ]);
});

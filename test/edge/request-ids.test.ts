// One id leads from a response through every edge's log to the origin, and one code names an error everywhere.
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { beforeAll, expect, it } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { asProcess } from '../kit/edge-process.ts';
import { answerTo, send } from '../kit/http2-viewer.ts';
import { keptLog, linesFor } from '../kit/logs.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { startTlsRig } from '../kit/tls-rig.ts';
import { ask, open, view } from '../kit/viewer.ts';

const ID = /^[\da-f]{20}$/;
const PAGE = 'https://www.example.com';
const BODY = Buffer.alloc(2000, 'video');
const idOf = ({ headers }) => headers['x-request-id'];

const log = keptLog();
let rig: Rig;
beforeAll(async () => {
  const rules = [
    { match: { paths: ['/denied/**'] }, deny: ['127.0.0.1'] },
    { match: { paths: ['/members/**'] }, cors: { origins: [PAGE], credentials: true } },
  ];
  rig = await startRig({ service: { rules }, edge: { logger: log.logger } });
});

it("leads through every edge's log to the origin, and is never replayed from the store", async () => {
  const { path, requests } = rig.origin.add('1.ts', file(BODY, { 'x-request-id': 'of-the-origin' }));
  const id = idOf(await view(rig.edges[2], path));

  expect(requests.map(idOf)).toEqual([id]);
  expect((await log.linesFor(id, 3)).map(({ site }) => site).sort()).toEqual(['a', 'b', 'c']);

  const ids = [id];
  // The second kind of request is read by Node's parser.
  for (const headers of [{}, {}, { connection: 'close' }, { range: 'bytes=1-2' }, { 'if-none-match': '"1"' }])
    for (const edge of rig.edges) ids.push(idOf(await view(edge, path, headers)));
  expect(ids.filter((each) => !ID.test(each))).toEqual([]);
  expect(new Set(ids).size).toBe(ids.length);
  expect(await log.linesFor(ids[3])).toMatchObject([{ cache: 'hit' }]);
});

it('names the request whose fetch another has shared', async () => {
  const { opened, open: finish } = barrier();
  const { path, requests } = rig.origin.add('1.ts', heldFile(BODY, 1000, opened));
  const answers = [await open(rig.edges[0], path), await open(rig.edges[0], path)];
  finish();
  for (const { stream } of answers) await stream.toArray();
  const [first, second] = answers.map(idOf);

  expect(requests.map(idOf)).toEqual([first]);
  expect(await log.linesFor(second)).toMatchObject([{ fetchId: first }]);
  expect((await log.linesFor(first))[0]).not.toHaveProperty('fetchId');
});

it.each(['GET', 'POST'])("logs a viewer's own id as text, and does not use it for a %s", async (method) => {
  const { path, requests } = rig.origin.add('1.ts', file(BODY));
  const given = `","code":"${'x'.repeat(200)}`;
  const id = idOf(await ask(rig.edges[0], method, path, { 'x-request-id': given, x_request_id: 'mine' }));

  expect(id).toMatch(ID);
  expect(requests.map(({ headers }) => [headers['x-request-id'], headers.x_request_id])).toEqual([
    [id, undefined],
  ]);
  expect(await log.linesFor(id)).toMatchObject([{ clientRequestId: given.slice(0, 128) }]);
});

it('lets a page read the id where a rule or the origin allows it credentials', async () => {
  const decided = { 'access-control-allow-origin': PAGE, 'access-control-allow-credentials': 'true' };
  for (const { path } of [
    rig.origin.add('/members/1.ts', file(BODY)),
    rig.origin.add('1.ts', file(BODY, decided)),
  ]) {
    for (const _ of ['miss', 'hit']) {
      const { headers } = await view(rig.edges[0], path, { origin: PAGE });
      expect(headers['access-control-expose-headers']).toContain('x-request-id');
    }
  }
});

it.each([
  ['address-denied', 403, () => '/denied/1.ts', 1],
  ['origin-failed', 502, () => rig.origin.add('1.ts', ({ socket }) => socket.destroy()).path, 3],
])('gives %s in the response, the log and the metric', async (code, status, pathOf, edges) => {
  const answer = await view(rig.edges[2], pathOf());
  const id = idOf(answer);

  expect([answer.status, answer.headers['colorcdn-error']]).toEqual([status, code]);
  expect(String(answer.body)).toContain(`\ncode: ${code}\nrequest: ${id}\n`);
  expect(await log.linesFor(id, edges)).toMatchObject(Array(edges).fill({ status, code }));
  expect(await rig.edges[2].metric(`errors_total{from="viewer",code="${code}",service="vod"}`)).toBe(1);
});

it("tells the origin's errors from the edge's own, and leaves their bodies alone", async () => {
  const broken = rig.origin.add('1.ts', (_, response) =>
    response.writeHead(503, { 'colorcdn-error': 'drained' }).end('busy'),
  );
  const whole = rig.origin.add('1.ts', file(BODY));
  await view(rig.edges[2], whole.path);
  const answers = [
    await view(rig.edges[2], broken.path),
    await view(rig.edges[2], '/missing.ts'),
    await view(rig.edges[2], whole.path, { range: 'bytes=5000-' }),
  ];

  expect(answers.map(({ headers, body }) => [headers['colorcdn-error'], String(body)])).toEqual([
    ['origin-5xx', 'busy'],
    ['origin-4xx', ''],
    ['range-not-satisfiable', ''],
  ]);
});

it('says who ended a body early', async () => {
  const { opened, open: cut } = barrier();
  const { path } = rig.origin.add('1.ts', async (_, response) => {
    response.writeHead(200, { 'content-length': 2 * BODY.length, 'cache-control': 'no-store' }).write(BODY);
    await opened;
    response.destroy();
  });
  const [left, stayed] = [await open(rig.edges[0], path), await open(rig.edges[0], path)];
  left.stream.on('error', () => {}).destroy();
  expect(await log.linesFor(idOf(left))).toMatchObject([{ status: 200, code: 'client-left' }]);

  cut();
  await expect(stayed.stream.toArray()).rejects.toThrow();
  expect(await log.linesFor(idOf(stayed))).toMatchObject([{ status: 200, code: 'body-cut-off' }]);
});

it.each([
  ['bad-request', 'no HTTP\r\n\r\n'],
  ['bad-request', 'GET / HTTP/1.1\r\n\r\n'],
  ['header-too-large', `GET / HTTP/1.1\r\nhost: ${HOST}\r\ncookie: ${'x'.repeat(17_000)}\r\n\r\n`],
])('logs %s for what it turns away unread', async (code, request) => {
  const socket = connect(rig.edges[0].options.listen);
  socket.write(request);
  const answer = await text(socket);
  const [, id] = /x-request-id: (\w+)/.exec(answer);

  expect(answer).toContain(`colorcdn-error: ${code}\r\n`);
  expect(answer).toContain(`code: ${code}\nrequest: ${id}\n`);
  expect(await log.linesFor(id)).toMatchObject([{ msg: 'refused', client: '127.0.0.1', code }]);
});

it("gives the controller's problems an id and a code", async () => {
  const { controllerUrl } = rig.edges[0].options;
  const response = await fetch(`${controllerUrl}/v1/nodes`);
  const requestId = response.headers.get('x-request-id');

  expect(requestId).toMatch(ID);
  expect(response.headers.get('colorcdn-error')).toBe('unauthorized');
  expect(await response.json()).toMatchObject({ status: 401, code: 'unauthorized', requestId });
  const metrics = await fetch(`${controllerUrl}/metrics`);
  expect(metrics.headers.get('x-request-id')).toMatch(ID);
  expect(await metrics.text()).toContain('colorcdn_controller_errors_total{code="unauthorized"} 1\n');
});

it("passes on a peer's code for an origin that can't be reached", async () => {
  const { origin, edges } = await startRig({ edge: { logger: log.logger } });
  origin.stop();
  const lines = await log.linesFor(idOf(await view(edges[2], '/1.ts')), 3);
  expect(lines).toMatchObject(Array(3).fill({ code: 'origin-unreachable' }));
});

it('gives ids by HTTP/2, and a code to a connection too many', async () => {
  const { origin, http2, edge, metricIs } = await startTlsRig({ logger: log.logger, maxConnections: 1 });
  const { path, requests } = origin.add('1.ts', file(BODY));
  await metricIs('connections', 0);
  expect([idOf(await answerTo(send(http2(), path)))]).toEqual(requests.map(idOf));

  for (const answer of [await answerTo(send(http2(), path)), await view(edge, path)]) {
    expect(answer.headers['colorcdn-error']).toBe('too-many-connections');
    expect(await log.linesFor(idOf(answer))).toMatchObject([{ status: 503, code: 'too-many-connections' }]);
  }
  await metricIs('errors_total{from="viewer",code="too-many-connections"', 2);
});

it('keeps the id when one worker hands a request to another', async () => {
  const own = await startRig({ sites: ['a'] });
  const edge = await asProcess(own, 0, { workers: 2 });
  const workers = new Set();
  // All come on one connection, so once both workers have answered, one has handed a request on.
  while (workers.size < 2) {
    const { path, requests } = own.origin.add('1.ts', file(BODY));
    const [miss, hit] = [idOf(await view(edge, path)), idOf(await view(edge, path))];
    expect(requests.map(idOf)).toEqual([miss]);
    expect(await linesFor(() => edge.output, hit)).toMatchObject([{ cache: 'hit' }]);
    const [line] = await linesFor(() => edge.output, miss);
    workers.add(line.worker);
  }
});

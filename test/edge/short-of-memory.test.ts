import type { ClientHttp2Stream } from 'node:http2';
import { beforeAll, beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { Memory } from '../../packages/edge/dist/store/memory.js';
import { Reservations } from '../../packages/edge/dist/store/reservations.js';
import { FetchPools, OverShare } from '../../packages/edge/dist/upstream/fetch-pools.js';
import { answerTo, send } from '../kit/http2-viewer.ts';
import { bytesOf } from '../kit/origin.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { startTlsRig, type TlsRig } from '../kit/tls-rig.ts';
import { until } from '../kit/until.ts';
import { open, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
/** With the least --memory. */
const RESERVABLE_BYTES = 88 * MIB;
const REFUSAL = [503, '1', 'the edge is short of memory', 'code: out-of-memory'];
const segment = file(Buffer.from('a segment'));
const film = bytesOf('film', 3 * MIB);
let rig: TlsRig;
let reservations: Reservations;

beforeAll(async () => {
  const take = vi.spyOn(Reservations.prototype, 'take');
  rig = await startTlsRig({ memory: 32 * MIB });
  await view(rig.edge, '/', { connection: 'close' });
  reservations = take.mock.contexts[0] as Reservations;
  take.mockRestore();
});

// So each test also shows that the one before it has given everything back.
beforeEach(() => rig.metricIs('reserved_memory_bytes', 0));

const get = (path: string, from?: string) => view({ url: rig.edge.url, from }, path, { connection: 'close' });
const summaryOf = ({ status, headers, body }) => [
  status,
  headers['retry-after'],
  ...String(body).split('\n', 2),
];

/** Stands in for a crowd that leaves only this much room. */
function leaveOnly(bytes: number) {
  const release = reservations.take(RESERVABLE_BYTES - reservations.bytes - bytes);
  onTestFinished(release);
  return release;
}

it('refuses the uploads that do not fit, still serves hits and other clients, and recovers', async () => {
  const [stored, other] = ['a.ts', 'b.ts'].map((name) => rig.origin.add(name, segment).path);
  const silent = rig.origin.add('upload', () => {});
  await get(stored);
  const sessions = [0, 1, 2].map(() => rig.http2('127.0.0.2'));
  const refusals = [];
  const uploads: ClientHttp2Stream[] = [];
  for (let at = 0; at < 300; at++) {
    uploads.push(send(sessions[at % 3], silent.path, { ':method': 'PUT' }));
    uploads[at].write('the start');
    answerTo(uploads[at]).then(
      (answer) => refusals.push(summaryOf(answer)),
      () => {},
    );
    if (at % 25 === 24)
      await until('each is passed on or refused', () => silent.requests.length + refusals.length > at);
  }
  expect(silent.requests.length).toBeGreaterThan(150);
  expect(new Set(refusals.map(String))).toEqual(new Set([String(REFUSAL)]));
  expect(await rig.edge.metric('memory_refusals_total')).toBe(refusals.length);
  expect((await get(stored, '127.0.0.2')).status).toBe(200);
  expect((await get(other, '127.0.0.3')).status).toBe(200);

  for (const session of sessions) session.destroy();
  await rig.metricIs('reserved_memory_bytes', 0);
  expect((await get(rig.origin.add('c.ts', segment).path, '127.0.0.2')).status).toBe(200);
});

it('refuses misses first, then connections, then requests on open ones', async () => {
  const [stored, uncached] = ['a.ts', 'b.ts'].map((name) => rig.origin.add(name, segment));
  const session = rig.http2();
  onTestFinished(() => session.destroy());
  await answerTo(send(session, stored.path));
  const keptOpen = await open(rig.edge, stored.path);
  const { socket } = keptOpen.stream;
  onTestFinished(() => void socket.destroy());
  await keptOpen.stream.toArray();

  leaveOnly(20 * MIB);
  expect(summaryOf(await answerTo(send(session, uncached.path)))).toEqual(REFUSAL);
  expect(uncached.requests).toEqual([]);
  expect((await get(stored.path, '127.0.0.2')).status).toBe(200);
  await until('the edge says that it is full', async () => (await rig.edge.metric('load')) > 0.9);

  leaveOnly(8 * MIB);
  expect((await get(stored.path, '127.0.0.2')).status).toBe(503);
  expect((await view(rig.edge, stored.path)).status).toBe(200);

  leaveOnly(0);
  expect(summaryOf(await view(rig.edge, stored.path))).toEqual(REFUSAL);
});

it('makes a transfer wait for its next fetch, and finishes it when there is room', async () => {
  const { opened, open: goOn } = barrier();
  const { path, requests } = rig.origin.add('film.mp4', heldFile(film, 1000, opened));
  const release = leaveOnly(30 * MIB);
  const { stream } = await open(rig.edge, path, { range: `bytes=${MIB}-`, connection: 'close' });
  const wait = vi.spyOn(reservations, 'wait');
  const releaseMore = leaveOnly(-MIB);
  const body = stream.toArray();
  goOn();
  await until('the transfer waits', () => wait.mock.calls.length > 0);
  expect(requests).toHaveLength(1);
  release();
  releaseMore();
  expect(Buffer.concat(await body).equals(film.subarray(MIB))).toBe(true);
});

it.each([
  ['stored', {}],
  ['private', { 'cache-control': 'private' }],
])('gives back what the viewer of a %s file held, when it leaves halfway', async (_, fields) => {
  const { opened, open: goOn } = barrier();
  const { stream } = await open(
    rig.edge,
    rig.origin.add('film.mp4', heldFile(film, 1000, opened, fields)).path,
  );
  expect(await rig.edge.metric('reserved_memory_bytes')).toBeGreaterThan(64 * 1024);
  stream.destroy();
  goOn();
  await rig.metricIs('reserved_memory_bytes', 0);
});

it('makes a transfer wait while its client has no place for another fetch', async () => {
  const { opened, open: goOn } = barrier();
  const { path } = rig.origin.add('film.mp4', heldFile(film, 1000, opened));
  // So the next slice is not fetched ahead.
  leaveOnly(30 * MIB);
  const { stream } = await open(rig.edge, path, { range: `bytes=${MIB}-`, connection: 'close' });
  const take = vi.spyOn(FetchPools.prototype, 'take').mockImplementation(() => {
    throw new OverShare('client-over-share', 'no place');
  });
  onTestFinished(() => take.mockRestore());
  const body = stream.toArray();
  goOn();
  await until('its fetch is refused twice', () => take.mock.calls.length > 1);
  take.mockRestore();
  expect(Buffer.concat(await body).equals(film.subarray(MIB))).toBe(true);
});

it('sends the right bytes of a seek that no slice can be kept for', async () => {
  const allocate = vi.spyOn(Memory.prototype, 'allocate').mockReturnValue(undefined);
  onTestFinished(() => allocate.mockRestore());
  const session = rig.http2();
  onTestFinished(() => session.destroy());
  const starts = [1, 300_000, MIB - 1, MIB + 500_000];
  const seek = (start: number) =>
    answerTo(send(session, rig.origin.add('film.mp4', file(film)).path, { range: `bytes=${start}-` }));
  const answers = await Promise.all(starts.map(seek));
  expect(answers.map(({ body }, at) => body.equals(film.subarray(starts[at])))).toEqual(
    starts.map(() => true),
  );
});

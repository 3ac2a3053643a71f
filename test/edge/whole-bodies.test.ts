// Bodies that the edge has to hold in one piece take their memory from the budget.
import { randomBytes } from 'node:crypto';
import { brotliCompressSync, constants } from 'node:zlib';
import sharp from 'sharp';
import { afterEach, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { Reservations } from '../../packages/edge/dist/store/reservations.js';
import { type Rig, startRig } from '../kit/rig.ts';
import { file, type Script } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { open, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const PRIVATE = { 'cache-control': 'private' };
const ONCE = { connection: 'close' };
const playlistOf = (bytes: number) =>
  Buffer.from(`#EXTM3U\n${'#EXTINF:2,\nsegment.m4s\n'.repeat(bytes / 23)}#EXT-X-ENDLIST\n`);
const [long, short] = [playlistOf(12 * MIB), playlistOf(100_000)];
const noise = (side: number) =>
  sharp(randomBytes(3 * side * side), { raw: { width: side, height: side, channels: 3 } });
let rig: Rig;
let edge: Rig['edges'][0];
let reservations: Reservations;

beforeAll(async () => {
  const take = vi.spyOn(Reservations.prototype, 'take');
  const service = { images: { widths: [100] }, layers: { allocation: 'mixed' } };
  rig = await startRig({ sites: ['a'], service, edge: { memory: 32 * MIB } });
  [edge] = rig.edges;
  await view(edge, '/', ONCE);
  reservations = take.mock.contexts[0] as Reservations;
  take.mockRestore();
});

afterEach(() => until('all memory is given back', () => reservations.bytes === 0));

/** Stands in for a crowd that leaves room for a miss, and little more. */
function crowd() {
  const release = reservations.take(62 * MIB);
  onTestFinished(release);
  return release;
}

/** Asks while memory is short, sees that the request waits, and resolves with its answer once there is room. */
async function viewAfterWait(target: string) {
  const release = crowd();
  const wait = vi.spyOn(reservations, 'waitForBody');
  try {
    const answer = view(edge, target, ONCE);
    await until('it waits', () => wait.mock.results.some(({ value }) => value !== undefined));
    release();
    return await answer;
  } finally {
    release();
    wait.mockRestore();
  }
}

it('reserves a private playlist for as long as its viewer takes to read it', async () => {
  const { stream } = await open(edge, rig.origin.add('a.m3u8', file(long, PRIVATE)).path, ONCE);
  expect(reservations.bytes).toBeGreaterThan(long.length);
  stream.destroy();
});

it('makes a long playlist wait for memory', async () => {
  const { body } = await viewAfterWait(rig.origin.add('a.m3u8', file(long, PRIVATE)).path);
  expect(body.equals(long)).toBe(true);
});

it('refuses a playlist of unknown length that outgrows the room, and still serves a shorter one', async () => {
  const chunked =
    (body: Buffer): Script =>
    (_, response) =>
      response.writeHead(200, PRIVATE).write(body, () => response.end());
  const [longPath, shortPath] = [long, short].map((body) => rig.origin.add('a.m3u8', chunked(body)).path);
  const release = crowd();
  const refusal = await view(edge, longPath, ONCE);
  expect([refusal.status, String(refusal.body)]).toEqual([503, expect.stringContaining('out-of-memory')]);
  expect((await view(edge, shortPath, ONCE)).body.equals(short)).toBe(true);
  release();
  expect((await view(edge, longPath, ONCE)).body.equals(long)).toBe(true);
});

it("makes a response wait for memory to undo the origin's Brotli", async () => {
  const packed = brotliCompressSync(short, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } });
  const { body } = await viewAfterWait(
    rig.origin.add('a.txt', file(packed, { 'content-encoding': 'br' })).path,
  );
  expect(body.equals(short)).toBe(true);
});

it('makes an image wait for memory to hold its original', async () => {
  const { path } = rig.origin.add('a.png', file(await noise(600).png().toBuffer()));
  const { body } = await viewAfterWait(`${path}?w=100`);
  expect(await sharp(body).metadata()).toMatchObject({ width: 100 });
});

it('reserves an image that is sent as it is, for as long as its viewer takes to read it', async () => {
  const original = randomBytes(16 * MIB);
  const { stream } = await open(edge, `${rig.origin.add('a.jpg', file(original, PRIVATE)).path}?w=100`, ONCE);
  expect(reservations.bytes).toBeGreaterThan(original.length);
  expect(Buffer.concat(await stream.toArray()).equals(original)).toBe(true);
});

it('makes a hit wait for memory to join its layers', async () => {
  const image = await noise(900).jpeg({ progressive: true, quality: 100 }).toBuffer();
  const { path } = rig.origin.add('a.jpg', file(image));
  await view(edge, path, ONCE);
  await until('it is stored as layers', async () => (await edge.metric('layer_bytes')) >= image.length);
  await until('nobody reads it', () => reservations.bytes === 0);
  expect((await viewAfterWait(path)).body.equals(image)).toBe(true);
});

import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { Memory } from '../../packages/edge/dist/store/memory.js';
import { bytesOf } from '../kit/origin.ts';
import { startRig } from '../kit/rig.ts';
import { staticAnswer } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { open } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const SEED = Number(process.env.SEED ?? 1);
const ROUNDS = 25;
const HABITS = ['plain', 'ignores Range', 'no validator', 'no length', 'cuts off'] as const;
const pool = bytesOf('pool', 4 * MIB);

/** Neighboring versions have one length, so that only the validator tells them apart. */
const versionOf = (number: number) => pool.subarray(number, number + 3 * MIB + (number >> 1));

const position = fc.tuple(fc.nat(2), fc.constantFrom(0, 1, 70_000, MIB - 1)).map(([at, by]) => at * MIB + by);
const viewer = fc.record({
  edge: fc.nat(2),
  film: fc.nat(HABITS.length - 1),
  range: fc.option(fc.tuple(position, position), { freq: 4 }),
  leaves: fc.nat(4).map((draw) => draw === 0),
  changes: fc.nat(7).map((draw) => draw === 0),
});

it(`random ranges under eviction and origin changes are the true bytes (seed ${SEED})`, async () => {
  const allocate = vi.spyOn(Memory.prototype, 'allocate');
  const { origin, edges } = await startRig({
    edge: (id) => ({ capacity: (id === 'b' ? 3 : 7) * MIB, memory: (id === 'c' ? 2 : 4) * MIB }),
  });
  const films = HABITS.map((habit) => {
    const film = { version: 0, path: '' };
    film.path = origin.add('film.mp4', (request, response, turn) => {
      const etag = habit === 'no validator' ? undefined : `"${film.version}"`;
      if (habit === 'ignores Range' || habit === 'no length') request.headers.range = undefined;
      const fields = { etag, 'x-version': film.version };
      const { status, headers, bytes } = staticAnswer(request, versionOf(film.version), fields);
      if (habit === 'no length') delete headers['content-length'];
      response.writeHead(status, headers);
      if (habit !== 'cuts off' || turn % 3 > 0) response.end(bytes);
      else response.write(bytes.subarray(0, bytes.length >> 1), () => response.destroy());
    }).path;
    return film;
  });

  let whole = 0;
  async function watch({ edge, film: index, range, leaves, changes }) {
    const film = films[index];
    const [first, last] = range?.toSorted((a, b) => a - b) ?? [];
    const asked = range ? { range: `bytes=${first}-${last}` } : {};
    // A connection may be broken before its head has been sent.
    const reply = await open(edges[edge], film.path, asked).catch(() => undefined);
    if (changes) film.version++;
    if (!reply) return expect(film.version).toBeGreaterThan(0);
    expect(range ? [200, 206] : [200]).toContain(reply.status);
    const version = Number(reply.headers['x-version']);
    const truth = reply.status === 206 ? versionOf(version).subarray(first, last + 1) : versionOf(version);
    const chunks: Buffer[] = [];
    try {
      for await (const chunk of reply.stream) if (chunks.push(chunk) && leaves) break;
    } catch {
      expect(film.version, `only a change may break a reply (${HABITS[index]})`).toBeGreaterThan(version);
    }
    const body = Buffer.concat(chunks);
    const isWhole = reply.stream.complete && !leaves;
    expect(body.equals(isWhole ? truth : truth.subarray(0, body.length)), HABITS[index]).toBe(true);
    if (isWhole) whole++;
  }
  const rounds = fc.sample(fc.array(viewer, { minLength: 6, maxLength: 6 }), { seed: SEED, numRuns: ROUNDS });
  for (const viewers of rounds) await Promise.all(viewers.map(watch));
  expect(whole).toBeGreaterThan(2 * ROUNDS);

  const blocks = () => allocate.mock.results.flatMap(({ value }) => value ?? []);
  for (const edge of edges) await until('no fetch is left', async () => (await edge.metric('fetches')) === 0);
  await until('no block is held', () => blocks().every(({ holds, loans }) => holds === 0 && loans === 0));
  expect(blocks().length).toBeGreaterThan(ROUNDS);
}, 60_000);

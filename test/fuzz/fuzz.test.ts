// The short form of `npm run fuzz`, and the inputs that once broke a parser.
import { gzipSync } from 'node:zlib';
import { parseConfig } from '@colorcdn/core';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { statefulSetSchema } from '../../packages/cli/dist/rollout/objects.js';
import { decodeJson } from '../../packages/controller/dist/documents/json.js';
import { withKeyedQuery } from '../../packages/core/dist/urls/keyed-query.js';
import { parseHttpDate } from '../../packages/edge/dist/http/dates.js';
import { varyingNames } from '../../packages/edge/dist/http/vary.js';
import { classifyPlaylist } from '../../packages/edge/dist/media/classify-playlist.js';
import { decompress } from '../../packages/edge/dist/media/edit-playlist.js';
import { editReferences } from '../../packages/edge/dist/media/references.js';
import { Sandbox } from './sandbox.js';

const sandbox = new Sandbox();
afterAll(() => sandbox.close());

it('every parser takes its samples, and takes or cleanly refuses what is made of them', async () => {
  const { names } = await sandbox.run('list');
  expect(names.length).toBeGreaterThan(40);
  for (const name of names) {
    const { fault, input, inputs } = await sandbox.run('mutate', name, { seed: 1, count: 60 });
    expect({ name, fault, input: input?.toString('latin1'), inputs }).toEqual({ name, inputs: 60 });
  }
}, 120_000);

it.each([
  ['throws', 'SyntaxError', {}],
  ['hangs', 'took over 200 ms', { capMs: 200 }],
  ['hoards', 'memory limit', { heapMiB: 16 }],
])('a parser that %s is caught, with its input', async (name, message, caps) => {
  const faulty = new Sandbox({ table: new URL('faulty-targets.js', import.meta.url), ...caps });
  onTestFinished(() => faulty.close());
  const { fault, input } = await faulty.run('mutate', name, { seed: 1, count: 500 });
  expect(fault).toContain(message);
  expect(input.length).toBeGreaterThanOrEqual(20);
});

it('a StatefulSet with more replicas than could be listed is refused', () => {
  expect(statefulSetSchema.shape.spec.shape.replicas.safeParse(1e9).success).toBe(false);
});

it("a parameter's index ends its name whatever it holds, and an open bracket does not", () => {
  expect(withKeyedQuery('/a?v[%0A]=1&v[[=2&v][=3&v[[]=4', { keep: ['v'] })).toBe('/a?v[%0A]=1&v[[]=4');
});

it('a date that does not exist is not rolled over into one that does', () => {
  const dates = ['31 Nov 2030 08:49:37', '06 Nov 2030 99:49:37', '00 Nov 2030 08:49:37'];
  expect(dates.map((date) => parseHttpDate(`Sun, ${date} GMT`))).toEqual([undefined, undefined, undefined]);
  expect(parseHttpDate('Sat, 01 Jan 0050 00:00:00 GMT')).toBeLessThan(0);
});

it('a name that Vary repeats counts once', () => {
  expect(varyingNames('Cookie, a, cookie')).toEqual(['a', 'cookie']);
});

it('a live playlist has a finite lifetime', () => {
  const playlist = Buffer.from(`#EXTM3U\n#EXT-X-TARGETDURATION:${'9'.repeat(307)}\n`);
  expect(classifyPlaylist(playlist, false)).toEqual({ kind: 'live', segmentMs: 3600_000 });
});

it('a playlist that cannot be unpacked, or would grow without bound, is a 502', () => {
  const badGateway = expect.objectContaining({ status: 502 });
  const long = 'a'.repeat(2 ** 20);
  expect(() => decompress(gzipSync('#EXTM3U').subarray(0, 15), 'gzip')).toThrow(badGateway);
  expect(() => editReferences(`#EXTM3U\n${'a\n'.repeat(65)}`, () => long)).toThrow(badGateway);
});

it('a document is refused at the first of very many mistakes, and before deep nesting is parsed', () => {
  const sites = [{ id: 'a', networks: Array(30_000).fill('') }];
  expect(() => parseConfig({ sites, services: [] })).toThrow(/networks\[0\]: [^;]*$/);
  expect(() => decodeJson(Buffer.from(`["]\\"]",${'['.repeat(64)}`), undefined, 'body')).toThrow(
    'more than 64 deep',
  );
});

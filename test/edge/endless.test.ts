// Bodies of unknown length: streams without end, segments that are being encoded, and files.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { afterEach, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { atEnd } from '../kit/cleanup.ts';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { until } from '../kit/until.ts';
import { open, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const skip = (ms: number) => vi.setSystemTime(Date.now() + ms);
let rig: Rig;

beforeAll(async () => {
  rig = await startRig();
});
beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());

/** Gives each connection a header, and then whatever is sent from that moment on. */
function channel(name: string, fields: Record<string, string> = {}) {
  const connections = new Set<ServerResponse>();
  const resource = rig.origin.add(name, (_, response) => {
    connections.add(response.on('close', () => connections.delete(response)));
    if (fields.connection === 'close') response.removeHeader('transfer-encoding');
    response.writeHead(200, { date: new Date().toUTCString(), ...fields }).write('header ');
  });
  const send = (bytes: string | Buffer) => {
    for (const response of connections) response.write(bytes);
  };
  return { ...resource, connections, send };
}

/** The next `count` bytes. */
async function take(stream: IncomingMessage, count: number): Promise<string> {
  for (;;) {
    const bytes = stream.read(count);
    if (bytes) return String(bytes);
    await once(stream, 'readable');
  }
}

async function sliceFiles(): Promise<number> {
  const dirs = rig.edges.map(({ options }) => join(options.dataDir, 'slices-1')).filter(existsSync);
  const entries = await Promise.all(
    dirs.map((dir) => readdir(dir, { recursive: true, withFileTypes: true })),
  );
  return entries.flat().filter((entry) => entry.isFile()).length;
}

async function watch(at: number, path: string, headers?: Record<string, string>) {
  const { stream } = await open(rig.edges[at], path, headers);
  atEnd(() => stream.destroy());
  expect(await take(stream, 7)).toBe('header ');
  return stream;
}

it.each(WAYS)('a stream takes no room on the disk %s', async (_, at) => {
  const live = channel('live.ts');
  const stream = await watch(at, live.path);
  let received = 0;
  stream.on('data', ({ length }) => (received += length));
  const play = async (bytes: number) => {
    const total = received + bytes;
    live.send(Buffer.alloc(bytes));
    await until('the viewer has it all', () => received === total);
  };
  await play(2.5 * MIB);
  await until('its start is stored, as that of a segment would be', sliceFiles);
  skip(12_000);
  await play(12 * MIB);
  await until('nothing is stored', async () => (await sliceFiles()) === 0);
});

describe.each(WAYS)('%s', (_, at) => {
  it.each([
    ['live.ts', {}],
    ['live.ts', { 'cache-control': 'max-age=3600' }],
    ['live.ts', { 'cache-control': 'no-cache' }],
    ['live.ts', { connection: 'close' }],
    ['live.flv', { 'content-type': 'video/x-flv' }],
    ['live.flv', { 'cache-control': 'max-age=3600' }],
    ['live.mp4', {}],
    ['radio.aac', {}],
    ['radio.mp3', { 'cache-control': 'max-age=60' }],
    ['camera', { 'content-type': 'multipart/x-mixed-replace; boundary=x', 'cache-control': 'max-age=60' }],
  ])('later viewers of %s with %o get its header and then the present', async (name, fields) => {
    const live = channel(name, fields);
    const viewers = [await watch(at, live.path)];
    for (const wait of [12_000, 6000]) {
      skip(wait);
      live.send('past');
      for (const viewer of viewers) expect(await take(viewer, 4)).toBe('past');
      viewers.push(await watch(at, live.path));
      live.send('now');
      for (const viewer of viewers) expect(await take(viewer, 3)).toBe('now');
    }
    for (const viewer of viewers) viewer.destroy();
    await until("the origin's connections are closed", () => {
      live.send('more');
      return live.connections.size === 0;
    });
  });

  it('lets go of a stream whose only viewer soon left', async () => {
    const live = channel('live.m4s');
    (await watch(at, live.path)).destroy();
    const start = Date.now();
    await until("the origin's connection is closed", () => {
      skip(100);
      live.send('more');
      return live.connections.size === 0;
    });
    expect(Date.now() - start).toBeLessThan(30_000);
  });

  it.each([
    ['1.ts', 9000],
    ['1.m4s', 20_000],
  ])('shares %s, which takes %i ms to encode', async (name, ms) => {
    const segment = channel(name);
    const first = await watch(at, segment.path);
    skip(ms);
    segment.send('frames');
    expect(await take(first, 6)).toBe('frames');
    const second = await watch(at, segment.path);
    expect(await take(second, 6)).toBe('frames');
    for (const response of segment.connections) response.end();
    await Promise.all([first, second].map((stream) => stream.toArray()));
    expect(segment.requests).toHaveLength(1);
  });

  it('keeps a large file that comes fast in chunks', async () => {
    const body = bytesOf('film', 20 * MIB);
    const { path, requests } = rig.origin.add('film.ts', (_, response) => response.writeHead(200).end(body));
    for (let views = 0; views < 2; views++)
      expect((await view(rig.edges[at], path)).body.equals(body)).toBe(true);
    expect(requests).toHaveLength(1);
  });
});

// Usage against what viewers have received.
import { once } from 'node:events';
import { afterEach, expect, it, vi } from 'vitest';
import { Admin } from '../kit/admin.ts';
import { scratchDir } from '../kit/cleanup.ts';
import { asProcess } from '../kit/edge-process.ts';
import { send } from '../kit/http2-viewer.ts';
import { outputInProcess } from '../kit/in-process.ts';
import { bytesOf } from '../kit/origin.ts';
import { startRig } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { ADMIN_TOKEN } from '../kit/service.ts';
import { startTlsRig } from '../kit/tls-rig.ts';
import { until } from '../kit/until.ts';
import { expectUsage } from '../kit/usage.ts';
import { ask, open, view } from '../kit/viewer.ts';

const [KIB, MIB] = [2 ** 10, 2 ** 20];
const FILM = bytesOf('film', 3 * MIB + 17);

afterEach(() => void vi.useRealTimers());

/** Asks for objects in every way, and returns what came. */
async function watch(origin, edge) {
  const received = { bytes: 0, requests: 0 };
  const note = (bytes: number) =>
    Object.assign(received, { bytes: received.bytes + bytes, requests: received.requests + 1 });
  const bodies = [
    FILM,
    FILM.subarray(0, 200 * KIB),
    ...Array.from({ length: 6 }, () => FILM.subarray(0, 900)),
  ];
  const scripts = [...bodies.map((body) => file(body)), file(FILM, { 'cache-control': 'private' })];
  for (const { path } of scripts.map((script) => origin.add('a.mp4', script))) {
    for (const headers of [
      {},
      {},
      { range: 'bytes=100-499' },
      { range: 'bytes=0-9,500-509' },
      { 'if-none-match': '"1"' },
    ])
      note((await view(edge, path, headers)).body.length);
    note((await ask(edge, 'HEAD', path)).body.length);
  }
  note((await view(edge, '/missing')).body.length);
  const broken = origin.add('a.ts', (request) => request.destroy());
  for (const method of ['GET', 'HEAD']) note((await ask(edge, method, broken.path)).body.length);

  const { stream } = await open(edge, origin.add('a.mp4', heldFile(FILM, 1.5 * MIB, barrier().opened)).path);
  let taken = 0;
  for await (const { length } of stream) {
    taken += length;
    if (taken === 1.5 * MIB) break;
  }
  return note(taken);
}

it('counts what viewers receive, and nothing of peers, prefetches or prewarms', async () => {
  const { origin, admin, edges } = await startRig({ service: { prefetch: { segments: 2 } } });
  const warmed = origin.add('warm.mp4', file(FILM));
  expect(await admin.runJob('/v1/prewarms', { service: 'vod', urls: [warmed.path] })).toMatchObject({
    state: 'done',
  });
  const segments = [0, 1, 2].map((at) => origin.add(`/show/${at}.ts`, file(FILM.subarray(0, 5000))));
  const lines = ['#EXTM3U', '#EXT-X-TARGETDURATION:2', ...segments.map(({ path }) => `#EXTINF:2,\n${path}`)];
  const playlist = origin.add('/show/v.m3u8', file(Buffer.from(`${lines.join('\n')}\n#EXT-X-ENDLIST\n`)));
  const played = [await view(edges[2], playlist.path), await view(edges[2], segments[0].path)];
  await until('the next segments are prefetched', () => segments[2].requests.length > 0);

  const { bytes, requests } = await watch(origin, edges[2]);
  const received = { bytes: bytes + played[0].body.length + played[1].body.length, requests: requests + 2 };
  await expectUsage(admin, received);
  await Promise.all(edges.map((edge) => edge.stop()));
  await expectUsage(admin, received);

  const env = { COLORCDN_CONTROLLER: edges[0].options.controllerUrl, COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN };
  const options = { cwd: await scratchDir(), env };
  const printed = (...flags: string[]) => outputInProcess(['usage', '--from', '2020-01', ...flags], options);
  expect(await printed()).toMatch(new RegExp(`\nvod +[\\d.]+ MiB +${received.requests} +0\n`));
  expect(await printed('--csv')).toMatch(
    new RegExp(`^service,.*\nvod,.*Z,${received.bytes},${received.requests},0\n$`),
  );
});

it('counts a request once, whichever workers it passes', async () => {
  const rig = await startRig({ sites: ['a'] });
  await expectUsage(rig.admin, await watch(rig.origin, await asProcess(rig, 0, { workers: 2 })));
});

it('counts an endless stream while it runs, in the intervals in which its bytes go', async () => {
  const boundary = Math.ceil(Date.now() / 300_000) * 300_000;
  vi.useFakeTimers({ toFake: ['Date'], now: boundary - 60_000, shouldAdvanceTime: true });
  const { origin, admin, edges } = await startRig({ sites: ['a'] });
  const later = barrier();
  const radio = origin.add('radio.mp3', async (_, response) => {
    response.writeHead(200, { 'content-type': 'audio/mpeg' }).write(Buffer.alloc(30_000));
    await later.opened;
    response.write(Buffer.alloc(7500));
  });
  const { stream } = await open(edges[0], radio.path);
  stream.resume();
  await expectUsage(admin, { bytes: 30_000, requests: 0 });

  vi.setSystemTime(boundary + 1000);
  // A report that follows a request of this interval shows that the edge has seen the new time.
  await ask(edges[0], 'HEAD', '/missing');
  await expectUsage(admin, { requests: 1 });
  later.open();
  await expectUsage(admin, { bytes: 7500 }, `from=${boundary}`);
  stream.destroy();
  await expectUsage(admin, { bytes: 37_500, requests: 2 });
});

it.each([true, false])(
  'counts what the kernel took of a transfer that is cut off (sendfile: %s)',
  async (sendfile) => {
    const timeouts = { idleMs: 500 };
    const { origin, admin, edges } = await startRig({ sites: ['a'], edge: { sendfile, timeouts } });
    const body = Buffer.alloc(24 * MIB);
    const { path } = origin.add('long.mp4', file(body));
    await view(edges[0], path);
    // The edge gives up on a viewer who reads nothing, and the kernel then delivers what it has taken.
    const { stream } = await open(edges[0], path);
    await expectUsage(admin, { requests: 2 });
    let taken = 0;
    await once(
      stream.on('data', ({ length }) => (taken += length)),
      'error',
    );
    expect(taken).toBeLessThan(body.length);
    await expectUsage(admin, { bytes: body.length + taken });
  },
);

it('counts no more of a reset HTTP/2 stream than its window let through', async () => {
  const { origin, edge, http2 } = await startTlsRig();
  const admin = new Admin(edge.options.controllerUrl);
  const { path } = origin.add('film.mp4', file(FILM));
  await view(edge, path);
  let taken = 0;
  for await (const { length } of send(http2(), path)) {
    taken += length;
    if (taken > 1.3 * MIB) break;
  }
  await expectUsage(admin, { requests: 2 });
  const { bytes } = await admin.get('/v1/usage?from=0');
  expect(Math.abs(bytes - FILM.length - taken)).toBeLessThanOrEqual(256 * KIB);
});

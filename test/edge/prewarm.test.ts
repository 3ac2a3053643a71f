import { beforeAll, expect, it } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { view } from '../kit/viewer.ts';

const film = bytesOf('film', 2.5 * 2 ** 20);
let rig: Rig;

beforeAll(async () => {
  rig = await startRig({ coloring: {} });
});

const prewarm = (request: object) => rig.admin.runJob('/v1/prewarms', { service: 'vod', ...request });

it('fills the homes at the given rate, once, and counts no request', async () => {
  const { path, requests } = rig.origin.add('film.mp4', file(film));
  const job = await prewarm({ urls: [`https://${HOST}${path}`], rate: '5MB' });
  expect(job).toMatchObject({ state: 'done', progress: { objects: 1, warmed: 1, failed: 0 } });
  expect(job.finishedAt - job.createdAt).toBeGreaterThanOrEqual(film.length / 5000);
  expect((await prewarm({ urls: [path] })).progress.bytes).toBe(0);
  let colored = 0;
  for (const edge of rig.edges) {
    expect(await edge.metric('sent_bytes_total{to="viewer"')).toBe(0);
    colored += await edge.metric('stored_bytes{area="colored"');
  }
  expect(colored).toBeGreaterThanOrEqual(film.length);
  expect((await view(rig.edges[2], path)).body.equals(film)).toBe(true);
  expect(requests).toHaveLength(3);
});

it('follows a master playlist, stays within the service, and names what fails', async () => {
  const elsewhere = await ScriptedOrigin.start();
  const ad = elsewhere.add('ad.ts', file(film));
  const playlist = (path: string, ...lines: string[]) =>
    rig.origin.add(path, file(Buffer.from(['#EXTM3U', ...lines].join('\n'))));
  playlist('/show/master.m3u8', '#EXT-X-STREAM-INF:BANDWIDTH=1', 'hd/index.m3u8');
  playlist(
    '/show/hd/index.m3u8',
    '#EXT-X-MAP:URI="0.mp4"',
    'gone.ts',
    elsewhere.url + ad.path,
    '1.ts',
    '#EXT-X-ENDLIST',
  );
  const segments = ['0.mp4', '1.ts'].map((name) =>
    rig.origin.add(`/show/hd/${name}`, file(film.subarray(0, 999))),
  );

  const job = await prewarm({ playlist: '/show/master.m3u8' });
  expect(job).toMatchObject({ state: 'failed', progress: { objects: 3, warmed: 2, failed: 1, skipped: 1 } });
  expect(job.error).toMatch(/gone\.ts.*404/);
  expect([...segments, ad].map(({ requests }) => requests.length)).toEqual([1, 1, 0]);
});

it('fills from an origin with no ranges, length or validator', async () => {
  const { path, requests } = rig.origin.add('film.mp4', (_, response) => {
    response.writeHead(200, { 'cache-control': 'max-age=60' }).end(film);
  });
  expect(await prewarm({ urls: [path] })).toMatchObject({ state: 'done' });
  const asked = requests.length;
  expect((await view(rig.edges[2], path)).body.equals(film)).toBe(true);
  expect(requests).toHaveLength(asked);
});

it('refuses bad requests, and errands without the proof', async () => {
  for (const bad of [
    {},
    { urls: [`${rig.origin.url}/a`] },
    { urls: ['/a'], rate: 'fast' },
    { urls: ['/a'], service: 'tv' },
  ]) {
    expect((await rig.admin.send('POST', '/v1/prewarms', { service: 'vod', ...bad })).status).toBe(400);
  }
  expect((await view(rig.edges[0], '/_colorcdn/prewarm')).status).toBe(403);
});

import { beforeAll, expect, it } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { barrier, file, heldFile } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const segment = bytesOf('segment', 100_000);
const film = bytesOf('film', 1.5 * 2 ** 20);
let rig: Rig;
let [a, b]: Rig['edges'] = [];
let requests = 0;

beforeAll(async () => {
  rig = await startRig({ sites: ['a', 'b'], coloring: { refine: false, colors: 1 } });
  [a, b] = rig.edges;
});

const addTitle = (name: string, length: number) =>
  Array.from({ length }, (_, at) => rig.origin.add(`/${name}/${at}.ts`, file(segment)));

/** At the origin's site, so that `b` sees none of it. With one color, the next plan tags it for both. */
async function makePopular(resources: { path: string }[]) {
  for (const { path } of [...resources, ...resources, ...resources]) await view(a, path);
  requests += 3 * resources.length;
  await rig.admin.untilCounted(requests);
}

const preloaded = () => b.metric('preload_bytes_total');
const untilPreloaded = (bytes: number) =>
  until(`${bytes} bytes are preloaded`, async () => {
    return (await preloaded()) >= bytes && (await b.metric('preload_pending_contents')) === 0;
  });

it('once given a rate, a holder fetches titles and files by way of its peer, and counts no demand', async () => {
  const [title, mp4] = [addTitle('show', 5), rig.origin.add('film.mp4', file(film))];
  await makePopular([...title, mp4]);
  await rig.admin.runJob('/v1/purges', { service: 'vod', path: title.pop().path });
  await rig.admin.recolor();
  expect(await b.metric('stored_bytes')).toBe(0);

  await rig.admin.setColoring({ preloadRate: '20MB' });
  const bytes = 4 * segment.length + film.length;
  await untilPreloaded(bytes);
  expect([await preloaded(), await b.metric('stored_bytes{area="colored"}')]).toEqual([bytes, bytes]);
  expect(await a.metric('preload_bytes_total')).toBe(0);
  expect(await b.metric('requests_total')).toBe(0);
  expect([...title, mp4].map((each) => each.requests.length)).toEqual([1, 1, 1, 1, 1]);
  const { cacheStatus, body } = await view(b, mp4.path);
  requests++;
  expect(cacheStatus).toMatchObject([{ node: 'b', hit: true, detail: 'colored' }]);
  expect(body.equals(film)).toBe(true);
});

it('waits for the fetches of viewers, and keeps to the rate of the latest orders', async () => {
  const before = await preloaded();
  await makePopular(addTitle('series', 4));
  const { opened, open } = barrier();
  const script = heldFile(segment, 1, opened, { 'cache-control': 'no-store' });
  const viewers = Array.from({ length: 32 }, () => view(b, rig.origin.add('held.mp4', script).path));
  await until('the viewers are waiting', async () => (await b.metric('fetches')) === 32);
  await rig.admin.recolor();
  await rig.admin.setColoring({ preloadRate: '500kB' });
  await until('the title is pending', async () => (await b.metric('preload_pending_contents')) === 1);
  expect(await preloaded()).toBe(before);

  const openedAt = performance.now();
  open();
  await Promise.all(viewers);
  await untilPreloaded(before + 4 * segment.length);
  expect(performance.now() - openedAt).toBeGreaterThan((3 * segment.length) / 500);
  expect(await preloaded()).toBe(before + 4 * segment.length);
});

it('tells only a peer what it keeps', async () => {
  const body = JSON.stringify({ contents: [1] });
  expect((await fetch(`${a.url}/_colorcdn/inventory`, { method: 'POST', body })).status).toBe(403);
});

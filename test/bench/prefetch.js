// A first viewer's wait for each segment behind a slow origin, with and without prefetching.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Agent, createServer, get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { startController, startEdge } from './kit/cluster.js';
import { LOAD_CORE, SERVER_CORE, until } from './kit/lab.js';
import { judge } from './kit/verdict.js';

const ORIGIN_DELAY_MS = 100;
const FILM = { segments: 600, bytes: 300_000 };
const VIEWED = 30;

const inOrder = (at) => ['low', at];
/** `pause` is between segments. `route` gives the rendition and number of each. Each jump adds to the waste. */
const VIEWINGS = {
  'with pauses': { pause: 60, route: inOrder, isStraight: true },
  'back to back': { route: inOrder, isStraight: true },
  'one seek': { route: (at) => ['low', at < 15 ? at : at + 200] },
  'one switch': { route: (at) => [at < 15 ? 'low' : 'high', at] },
  '2 workers': { route: inOrder, isStraight: true, workers: 2 },
};

const NOISE = randomBytes(FILM.bytes + FILM.segments);
const bodyOf = (path) => NOISE.subarray(Number(/(\d+)\.ts/.exec(path)[1])).subarray(0, FILM.bytes);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

async function startSlowOrigin() {
  const lines = Array.from({ length: FILM.segments }, (_, at) => `#EXTINF:4,\n${at}.ts\n`);
  const playlist = `#EXTM3U\n#EXT-X-TARGETDURATION:4\n${lines.join('')}#EXT-X-ENDLIST\n`;
  const origin = { segmentBytes: 0 };
  const server = createServer(async ({ url }, response) => {
    const body = url.endsWith('.ts') ? bodyOf(url) : playlist;
    if (body !== playlist) origin.segmentBytes += body.length;
    await sleep(ORIGIN_DELAY_MS);
    response.writeHead(200, { 'cache-control': 'max-age=3600', etag: '"1"', 'content-length': body.length });
    response.end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => server.close().closeAllConnections();
  return Object.assign(origin, { url: `http://127.0.0.1:${server.address().port}`, stop });
}

/** Returns the wait for each segment, to its last byte. With workers, each request goes to the next one. */
async function watch(edge, host, film, { route, pause, workers = 1 }) {
  const agent = new Agent({ keepAlive: workers === 1 });
  async function fetch(path) {
    const [response] = await once(get(edge.url + path, { agent, headers: { host } }), 'response');
    return Buffer.concat(await response.toArray());
  }
  const [waits, bodies, opened] = [[], new Map(), new Set()];
  for (let at = 0; at < VIEWED; at++) {
    const [rendition, number] = route(at);
    if (!opened.has(rendition)) await fetch(`/${film}/${rendition}/index.m3u8`);
    opened.add(rendition);
    const [path, start] = [`/${film}/${rendition}/${number}.ts`, performance.now()];
    bodies.set(path, await fetch(path));
    waits.push(performance.now() - start);
    if (pause) await sleep(pause);
  }
  for (const [path, body] of bodies) if (!body.equals(bodyOf(path))) throw new Error(`${path} is wrong`);
  return waits;
}

export async function prefetch({ rounds }) {
  const origin = await startSlowOrigin();
  const service = (id, more) => ({ id, hosts: [`${id}.test`], origins: [{ url: origin.url }], ...more });
  const services = [service('off'), service('on', { prefetch: { segments: 3 } })];
  console.log(
    `Prefetching 3 segments: a first viewing of ${VIEWED}, behind an origin of ${ORIGIN_DELAY_MS} ms`,
  );
  for (const workers of [1, 2]) {
    const controller = await startController(origin, { services });
    const edge = await startEdge(workers > 1 ? `${SERVER_CORE},${LOAD_CORE}` : SERVER_CORE, controller, {
      capacity: '1GiB',
      workers,
    });
    const without = await watch(edge, 'off.test', 'film', { route: inOrder, workers });
    for (const [at, [name, viewing]] of Object.entries(VIEWINGS).entries()) {
      if ((viewing.workers ?? 1) === workers)
        await measure(name, viewing, { edge, origin, without, film: at, rounds });
    }
    await Promise.all([edge.process.stop(), controller.process.stop()]);
  }
  origin.stop();
}

async function measure(name, viewing, { edge, origin, without, film, rounds }) {
  const read = async () => ({
    sent: origin.segmentBytes,
    fetched: await edge.metric('prefetch_fetched_bytes_total'),
    used: await edge.metric('prefetch_used_bytes_total'),
  });
  const before = await read();
  const waits = [];
  for (let round = 0; round < rounds; round++)
    waits.push(...(await watch(edge, 'on.test', `${film}-${round}`, viewing)));
  // What the edge calls unused must be what the origin sent beyond the viewing.
  const waste = await until(
    "the edge's counts agree with the origin's",
    async () => {
      await sleep(2 * ORIGIN_DELAY_MS);
      const after = await read();
      const [sent, fetched, used] = Object.keys(after).map((key) => after[key] - before[key]);
      return (
        fetched - used === sent - waits.length * FILM.bytes && { percent: (100 * (fetched - used)) / fetched }
      );
    },
    5000,
  );
  const fall = (of) => 100 * (1 - of(waits) / of(without));
  const change = (of) => `${of(without).toFixed(0)} to ${of(waits).toFixed(1)} ms`;
  console.log(
    `  ${name}: median wait ${change(median)}, mean ${change(mean)}, ${waste.percent.toFixed(1)}% wasted`,
  );
  judge(`${name}, fall of the median`, fall(median), { atLeast: 80, unit: '%' });
  if (viewing.isStraight) judge(`${name}, wasted`, waste.percent, { atMost: 15, unit: '%' });
}

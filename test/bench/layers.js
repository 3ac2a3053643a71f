// An edge has room for a quarter of the images, and its origin goes down. Every answer is decoded.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { mix32 } from '@colorcdn/core';
import { HOST, startController, startEdge } from './kit/cluster.js';
import { ask } from './kit/download.js';
import { SERVER_CORE } from './kit/lab.js';
import { errorOf, photo } from './kit/photos.js';
import { judge } from './kit/verdict.js';

const IMAGES = 80;
const POPULAR_REQUESTS = 320;
const ZIPF_ALPHA = 0.8;
/** Of 255. Another of these pictures is more than twice as far. */
const MAX_ERROR = 25;

/** Every image once, and then by popularity. */
function visits() {
  const weights = Array.from({ length: IMAGES }, (_, at) => (at + 1) ** -ZIPF_ALPHA);
  const bounds = weights.map((_, at) => weights.slice(0, at + 1).reduce((sum, weight) => sum + weight));
  const popular = Array.from({ length: POPULAR_REQUESTS }, (_, turn) =>
    bounds.findIndex((bound) => bound > (mix32(turn + 1) / 2 ** 32) * bounds.at(-1)),
  );
  return [...weights.keys(), ...popular];
}

async function startGallery(images) {
  const server = createServer(({ url, headers }, response) => {
    const image = images[Number.parseInt(url.slice(1), 10)];
    const start = Number(/\d+/.exec(headers.range ?? '0'));
    response.writeHead(start ? 206 : 200, {
      'content-type': 'image/jpeg',
      'content-length': image.length - start,
      'cache-control': 'max-age=3600',
      etag: '"1"',
      ...(start && { 'content-range': `bytes ${start}-${image.length - 1}/${image.length}` }),
    });
    response.end(image.subarray(start));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => server.close().closeAllConnections(),
  };
}

async function outage(images, allocation) {
  const origin = await startGallery(images);
  const service = {
    id: 'vod',
    hosts: [HOST],
    origins: [{ url: origin.url }],
    layers: allocation && { allocation },
  };
  const coloring = { schedule: '0 0 1 1 *', ...(!allocation && { eviction: 'lru' }) };
  const controller = await startController(origin, { services: [service], coloring });
  const capacity = Math.round(images.reduce((sum, { length }) => sum + length, 0) / 4);
  const edge = await startEdge(SERVER_CORE, controller, { capacity });
  async function view(number) {
    const response = await ask(edge.url, `/${number}.jpg`);
    return { status: response.statusCode, body: Buffer.concat(await response.toArray()) };
  }

  let viewed = 0;
  for (const number of visits()) {
    if (!(await view(number)).body.equals(images[number]))
      throw new Error(`image ${number} is not the original`);
    viewed += images[number].length;
  }
  const row = { shown: 0, whole: 0, fromOrigin: (100 * (await edge.metric('origin_bytes_total'))) / viewed };
  origin.stop();
  for (const [number, image] of images.entries()) {
    const { status, body } = await view(number);
    if (status !== 200) continue;
    if ((await errorOf(body, image)) > MAX_ERROR) throw new Error(`image ${number} shows something else`);
    row.shown += 100 / IMAGES;
    if (body.equals(image)) row.whole += 100 / IMAGES;
  }
  await Promise.all([edge.process.stop(), controller.process.stop()]);
  return row;
}

export async function layers() {
  console.log(`${IMAGES} progressive JPEGs, room for a quarter of their bytes, and the origin down`);
  const images = [];
  for (let at = 0; at < IMAGES; at++) images.push(await photo(at, 640 + 80 * (at % 5), 480));
  const rows = {};
  for (const allocation of [undefined, 'static', 'dynamic', 'mixed']) {
    const name = allocation ?? 'whole-object LRU';
    rows[name] = await outage(images, allocation);
    const { shown, whole, fromOrigin } = rows[name];
    const percent = (value) => `${value.toFixed(1)}%`.padStart(6);
    console.log(
      `  ${name.padEnd(16)} ${percent(shown)} shown, ${percent(whole)} whole; before it, ${percent(fromOrigin)} of the bytes from the origin`,
    );
  }
  judge("images shown with mixed, over LRU's", rows.mixed.shown / rows['whole-object LRU'].shown, {
    atLeast: 2,
  });
}

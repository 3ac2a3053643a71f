// How long a viewer waits for a variant, by what the edge can make it from.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { HOST, startController, startEdge } from './kit/cluster.js';
import { ask } from './kit/download.js';
import { SERVER_CORE } from './kit/lab.js';
import { photo } from './kit/photos.js';
import { median } from './kit/race.js';
import { judge } from './kit/verdict.js';

const ROUNDS = 15;
const [WIDTH, HEIGHT] = [2560, 1440];
/** The queries that come first, and the kind of hit that `?w=320` then is. */
const CASES = {
  'the original': [[''], 'useful'],
  'the 1280 variant': [['?w=1280'], 'useful'],
  'the 640 variant': [['?w=1280', '?w=640'], 'useful'],
  itself: [['?w=320'], 'exact'],
};

export async function images() {
  console.log(`a 320-pixel variant of a ${WIDTH} by ${HEIGHT} JPEG, by the copy that it comes from`);
  const poster = await photo('poster', WIDTH, HEIGHT, { progressive: false });
  const fields = { 'content-type': 'image/jpeg', 'content-length': poster.length, etag: '"1"' };
  const server = createServer((_, response) => response.writeHead(200, fields).end(poster));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = { url: `http://127.0.0.1:${server.address().port}` };
  const service = { id: 'vod', hosts: [HOST], origins: [origin], images: { widths: [1280, 640, 320] } };
  const controller = await startController(origin, { services: [service] });
  const edge = await startEdge(SERVER_CORE, controller, { capacity: '1GiB' });
  async function view(target) {
    const startedAt = performance.now();
    const response = await ask(edge.url, target);
    await response.toArray();
    return { ms: performance.now() - startedAt, status: response.headers['cache-status'] };
  }

  const waits = {};
  for (const [at, [name, [earlier, kind]]] of Object.entries(CASES).entries()) {
    const times = [];
    for (let round = 0; round < ROUNDS; round++) {
      const path = `/${at}/${round}.jpg`;
      for (const query of earlier) await view(path + query);
      const { ms, status } = await view(`${path}?w=320`);
      if (!status.endsWith(`variant=${kind}`)) throw new Error(`${path} was no ${kind} hit: ${status}`);
      times.push(ms);
    }
    waits[name] = median(times);
    console.log(`  ${name.padEnd(18)}${waits[name].toFixed(1).padStart(6)} ms`);
  }
  await Promise.all([edge.process.stop(), controller.process.stop()]);
  server.close();
  judge('from 640, over from the original', waits['the 640 variant'] / waits['the original'], {
    atMost: 0.5,
  });
}

// Start-up time and the index's size, with 100,000 and 1,000,000 slice files.
//
// The edge stores a hundred objects itself. The other files are empty, with names such as it gives: start-up reads
// names only. Each is an object of its own, which is the index's worst case, and every other one is a slice from the
// middle. The folders were just written, so they are in the kernel's cache. The time runs from the start of the
// process to its first hit. The size is the growth of the live heap over an edge with the hundred alone.
import { closeSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { runService, startController, startEdge } from './kit/cluster.js';
import { download, inParallel } from './kit/download.js';
import { generatedPath, startGenerator } from './kit/generator.js';
import { liveBytes, probeHeaps } from './kit/heap.js';
import { SERVER_CORE } from './kit/lab.js';
import { reconfigure } from './kit/reconfigure.js';
import { judge } from './kit/verdict.js';

const MIB = 2 ** 20;
const OBJECTS = 100;
const EVICTIONS = ['modified-lru', 'lru', 'lfuda', 'gdsf', 'gtsfd'];

const pathOf = (number) => generatedPath('public', MIB, number);
const randomBelow = (limit) => Math.floor(Math.random() * limit);

function addFiles(data, from, to) {
  for (let at = 0; at < 256; at++) {
    const dir = join(data, 'slices-1', at.toString(16).padStart(2, '0'));
    mkdirSync(dir, { recursive: true });
    for (let number = from + at; number < to; number += 256) {
      const fields = [
        randomBelow(2 ** 44) * 256 + at,
        number + 1,
        randomBelow(2 ** 52),
        (number >> 8) % 2,
        MIB,
      ];
      closeSync(openSync(join(dir, fields.map((field) => field.toString(36)).join('.')), 'w'));
    }
  }
}

async function restart({ flags, url, metric }, slices) {
  const startedAt = performance.now();
  const process = runService(SERVER_CORE, 'edge', flags);
  const { headers } = await process.until('the edge serves', () =>
    download(url, pathOf(0), { agent: false }),
  );
  const seconds = (performance.now() - startedAt) / 1000;
  if (!/; hit/.test(headers['cache-status'])) throw new Error(`not a hit: ${headers['cache-status']}`);
  const stored = (await metric('stored_bytes')) / MIB;
  if (stored !== slices) throw new Error(`the edge found ${stored} of ${slices} slices`);
  const { heap, buffers } = await liveBytes(process);
  const peakMiB = Math.round(process.peakBytes() / MIB);
  return { process, seconds, bytes: heap + buffers, peakMiB };
}

async function measure(evictions) {
  console.log('The index, and the time to the first hit');
  const origin = await startGenerator();
  const controller = await startController(origin);
  const stopProbing = probeHeaps();
  const edge = await startEdge(SERVER_CORE, controller, { capacity: 2 ** 41 });
  await inParallel(1, OBJECTS, (at) => download(edge.url, pathOf(at)));
  edge.process.signal('SIGINT');
  await edge.process.ended;
  let running = await restart(edge, OBJECTS);
  const base = running.bytes;
  for (const [made, slices] of [
    [OBJECTS, 100_000],
    [100_000, 1_000_000],
  ]) {
    addFiles(edge.flags.data, made, slices);
    for (const eviction of evictions) {
      await reconfigure(controller, ({ coloring }) => Object.assign(coloring, { eviction }));
      await running.process.stop();
      running = await restart(edge, slices);
      const { seconds, bytes, peakMiB } = running;
      const what = `${slices} slices, ${eviction}`;
      judge(`${what}, index per slice`, (bytes - base) / (slices - OBJECTS), { atMost: 400, unit: ' B' });
      judge(`${what}, ${peakMiB} MiB resident, first hit after`, seconds, { atMost: 10, unit: ' s' });
    }
  }
  stopProbing();
  await Promise.all([running.process, controller.process, origin].map((each) => each.stop()));
}

export const rows = { index: () => measure(EVICTIONS.slice(0, 1)), 'index-all': () => measure(EVICTIONS) };

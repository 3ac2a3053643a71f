// Peak memory while bytes stream through an edge whose --capacity is 512 MiB. Every byte is checked.
import { download, inParallel } from './kit/download.js';
import { judgeFootprint } from './kit/footprint.js';
import { generatedPath } from './kit/generator.js';

const MIB = 2 ** 20;
const SETTINGS = { capacity: 512 * MIB, memory: 256 * MIB };

/** Real segments differ in size, so their buffers can't simply be used again. */
const segmentBytes = (number) => 100_000 + ((number * 104_729) % 1_900_000);

export const rows = {
  async 'relay-huge'() {
    console.log('One huge object');
    for (const kind of ['public', 'private']) {
      for (const gib of [1, 10]) {
        const path = generatedPath(kind, gib * 1024 * MIB, 'huge');
        await judgeFootprint(`${gib} GiB, ${kind}`, SETTINGS, ({ url }) => download(url, path));
      }
    }
  },
  async churn() {
    console.log('Steady misses of 0.1 to 2 MB, on 32 connections');
    for (const count of [500, 5000]) {
      await judgeFootprint(`${count} misses`, SETTINGS, ({ url }) =>
        inParallel(32, count, (at) => download(url, generatedPath('public', segmentBytes(at), at))),
      );
    }
  },
};

// An edge reports ever new contents as fast as the controller takes them: 100,000, and then up to ten times that.
// After each part a recolor folds what is waiting, and the store is weighed. One popular title must outlive the flood.
import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { MAX_REPORTED_CONTENTS } from '../../packages/core/dist/index.js';
import { SERVER_CORE } from './kit/lab.js';
import { countOf, NO_ORIGIN, recolor, siteOf, startOperator, startRedis } from './kit/operator.js';
import { SimulatedEdge } from './kit/simulated-edge.js';
import { judge } from './kit/verdict.js';

const MIB = 2 ** 20;
const SIZES = [100_000, 1_000_000];
/** The demand's stated limit, and what the store may weigh for each content at that limit. */
const [MAX_CONTENTS, BYTES_PER_CONTENT] = [400_000, 300];
const POPULAR = countOf(0, 1000);

export const rows = {
  async 'controller-flood'() {
    for (const store of ['files', 'Redis']) await flood(store);
  },
  'controller-flood-redis': () => flood('Redis'),
};

async function flood(store) {
  console.log(`A flood of contents, at a controller on ${store}`);
  const redis = store === 'Redis' ? await startRedis(SERVER_CORE) : undefined;
  const controller = await startOperator(NO_ORIGIN, { cores: '0,1', redis });
  const edge = new SimulatedEdge(controller, { id: 'e0', site: siteOf(0), capacity: 1024 * MIB });
  await edge.beat();
  await edge.report([POPULAR]);
  let [sent, last] = [0, undefined];
  for (const size of SIZES) {
    while (sent < size)
      await edge.report(Array.from({ length: MAX_REPORTED_CONTENTS }, () => countOf(++sent, 1)));
    await recolor(controller);
    const { contents, points } = await controller.call('GET', '/v1/popularity');
    if (points[0].content !== POPULAR.content) throw new Error('the flood has pushed out the popular title');
    const weights = redis ? keysOf(redis) : filesOf(controller.data);
    last = { contents, mebibytes: weights.reduce((sum, bytes) => sum + bytes, 0) / MIB };
    console.log(
      `  ${size} sent: ${contents} kept; ${last.mebibytes.toFixed(1)} MiB in ${weights.length} ${redis ? 'keys' : 'files'}; ` +
        `peak memory ${Math.round(controller.process.peakBytes() / MIB)} MiB`,
    );
  }
  judge('contents kept', last.contents, { atMost: MAX_CONTENTS });
  judge('the whole store', last.mebibytes, {
    atMost: Math.floor((MAX_CONTENTS * BYTES_PER_CONTENT) / MIB),
    unit: ' MiB',
  });
  judge('peak memory', controller.process.peakBytes() / MIB, { atMost: 600, unit: ' MiB' });
  await Promise.all([controller.process.stop(), redis?.process.stop()]);
}

/** The bytes of each. */
function filesOf(dir) {
  return readdirSync(dir).map((name) => statSync(join(dir, name), { throwIfNoEntry: false })?.size ?? 0);
}

function keysOf({ url }) {
  const script = `local bytes = {}
    for at, key in ipairs(redis.call('KEYS', '*')) do bytes[at] = redis.call('MEMORY', 'USAGE', key) end
    return bytes`;
  return execFileSync('redis-cli', ['-u', url, 'EVAL', script, '0'], { encoding: 'utf8' })
    .match(/\d+/g)
    .map(Number);
}

// Keeps a process's resident memory under --memory plus 200 MiB. Reservations are estimates, and know nothing of
// garbage or of what the allocator holds on to, so the budget also follows the kernel's own figure.
import { createRequire } from 'node:module';
import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8';
import type * as Koffi from 'koffi';
import { discard } from './discard.ts';
import type { Slices } from './slices.ts';

const MIB = 2 ** 20;
/** The rest of the 200 MiB is for the garbage that comes before a collection ends. */
const OVERHEAD_BYTES = 148 * MIB;
/** The index follows --capacity, and has to be whole. So it comes on top, with its part of the heap's garbage. */
const INDEX_BYTES_PER_SLICE = 512;
const CHECK_EVERY_MS = 100;
/** Garbage is collected and returned when the process is past its mark, and has grown by this much since the last time. */
const GROWTH_TO_COLLECT_BYTES = 8 * MIB;
/** Node 20's own limit. Later versions take up to four times as much, and serve no faster for it. */
const YOUNG_GENERATION_BYTES = 32 * MIB;
/** The heap may grow into the headroom. A full collection is dear, and V8 itself would allow 300%. */
const HEAP_GROWTH_PERCENT = { least: 30, most: 200 };
/** V8 starts a collection once buffers have grown by 64 MiB. */
const COLLECTION_TRIGGER_BYTES = 65 * MIB;

/** Changes settings of the whole process. Returns the function that ends the watch. */
export function watchResidentMemory(slices: Pick<Slices, 'memory' | 'count'>, budget: number): () => void {
  // Misses keep their requests alive for long, and V8 would then put those of hits among the old objects too.
  setFlagsFromString('--no-allocation-site-pretenuring');
  const [capYoungGeneration, trim] = [youngGenerationCap(), loadTrim()];
  let lowest = 0;
  let trims = 0;
  const timer = setInterval(() => {
    capYoungGeneration();
    if (trims > 0 && trims-- % 5 === 1) trim();
    const resident = residentBytes();
    if (resident === undefined) return;
    const headroom = budget + OVERHEAD_BYTES + slices.count * INDEX_BYTES_PER_SLICE - resident;
    slices.memory.noteHeadroom(headroom);
    limitHeapGrowth(headroom);
    lowest = Math.min(lowest, resident);
    if (headroom >= 0 || resident < lowest + GROWTH_TO_COLLECT_BYTES) return;
    lowest = resident;
    startCollection();
    trim();
    // Twice more, as the collection ends.
    trims = 10;
  }, CHECK_EVERY_MS).unref();
  return () => clearInterval(timer);
}

/** Nothing if the process has no descriptor left to read it with. */
function residentBytes(): number | undefined {
  try {
    return process.memoryUsage.rss();
  } catch {
    return undefined;
  }
}

function limitHeapGrowth(headroom: number): void {
  const { least, most } = HEAP_GROWTH_PERCENT;
  const percent = Math.round((100 * headroom) / getHeapStatistics().used_heap_size);
  setFlagsFromString(`--heap-growing-percent=${Math.max(least, Math.min(most, percent))}`);
}

/** V8 takes the size itself only from the command line, but reads the factor each time that it would grow. */
function youngGenerationCap(): () => void {
  let factor: number | undefined;
  return () => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
    const wanted = (young?.space_size ?? 0) > YOUNG_GENERATION_BYTES / 2 ? 1 : 2;
    if (wanted !== factor) setFlagsFromString(`--semi-space-growth-factor=${wanted}`);
    factor = wanted;
  };
}

/** Unlike `gc()`, this collection runs beside the requests. The buffer is never touched, so it takes no memory. */
function startCollection(): void {
  discard(Buffer.allocUnsafeSlow(COLLECTION_TRIGGER_BYTES));
}

/** glibc keeps freed memory until it is asked for it. Other allocators give it back by themselves. */
function loadTrim(): () => void {
  try {
    const libc = (createRequire(import.meta.url)('koffi') as typeof Koffi).load(null);
    const trim = libc.func('int malloc_trim(size_t)');
    return () => trim.async(0, () => {});
  } catch {
    return () => {};
  }
}

// Sections 3.3 and 3.5 of Nagata et al. (2003): one cache in front of origins of unequal speed.
import {
  type CacheItem,
  type Claims,
  type Coloring,
  HybridCache,
  hash32,
  InputError,
  mix32,
} from '@colorcdn/core';
import { zipfTrace } from '../generate/demand.ts';
import { ONE_SITE, type Trace, type TraceRequest } from '../inputs.ts';
import { type Figure, figure, saving } from './experiment.ts';

/** Of the trace's distinct bytes. */
const CAPACITIES = [0.01, 0.05, 0.2];
const WARMUP = 0.2;

interface Server {
  delayMs: number;
  bytesPerMs: number;
}

const EDGE: Server = { delayMs: 1, bytesPerMs: 125_000 };
/** Each is half as fast as the one before, from 10 ms and 100 Mbit/s. Objects are dealt to them by hash. */
const ORIGINS = Array.from({ length: 8 }, (_, at) => ({
  delayMs: 10 * 2 ** at,
  bytesPerMs: 12_500 / 2 ** at,
}));

const UNCOLORED: Claims = { lruShare: 1, lendsSpace: false, claimOn: () => ({ kind: 'none' }) };

type Policy = Pick<Coloring, 'eviction' | 'gtsfdWeights'>;
type Candidate = Policy & { name: string };

const weighted = (size: number, requests: number, slowness: number): Candidate => ({
  name: `gtsfd ${size}:${requests}:${slowness}`,
  eviction: 'gtsfd',
  gtsfdWeights: { size, requests, slowness },
});

/** The five policies, and the weights of the paper's Table 5 as size, requests and slowness. */
const CANDIDATES: readonly Candidate[] = [
  ...(['lru', 'modified-lru', 'lfuda', 'gdsf', 'gtsfd'] as const).map((name) => ({ name, eviction: name })),
  weighted(1, 1, 1),
  weighted(5, 1, 1),
  weighted(1, 5, 1),
  weighted(1, 1, 5),
];

interface Fetched extends CacheItem {
  object: string;
}

const timeAt = ({ delayMs, bytesPerMs }: Server, size: number): number => delayMs + size / bytesPerMs;

/** One cache, and what its viewers have seen since the warm-up. */
class Trial {
  readonly seen = { requests: 0, bytes: 0, hits: 0, hitBytes: 0, ms: 0 };
  readonly #held = new Map<string, Fetched>();
  readonly #cache: HybridCache<Fetched>;

  constructor({ eviction, gtsfdWeights }: Policy, capacity: number) {
    const onEvict = ({ object }: Fetched) => this.#held.delete(object);
    this.#cache = new HybridCache({ capacity, eviction, gtsfdWeights, claims: UNCOLORED, onEvict });
  }

  request({ object, size }: TraceRequest, counts: boolean): void {
    const held = this.#held.get(object);
    const isHit = held?.size === size && this.#cache.touch(held) !== undefined;
    const ms = isHit ? timeAt(EDGE, size) : this.#fetch(object, size, held);
    if (!counts) return;
    const { seen } = this;
    seen.requests++;
    seen.bytes += size;
    seen.ms += ms;
    seen.hits += isHit ? 1 : 0;
    seen.hitBytes += isHit ? size : 0;
  }

  /** An object whose size has changed is a new version. Returns how long the fetch takes. */
  #fetch(object: string, size: number, outdated: Fetched | undefined): number {
    if (outdated) this.#cache.remove(outdated);
    const ms = timeAt(ORIGINS[hash32(object) % ORIGINS.length] as Server, size);
    const item = { object, size, content: 0, piece: 0, throughput: (1000 * size) / ms };
    if (this.#cache.admit(item)) this.#held.set(object, item);
    else this.#held.delete(object);
    return ms;
  }
}

export async function gtsfd(trace = webTrace(), capacities = CAPACITIES): Promise<Figure[]> {
  if (!trace.hasSizes) throw new InputError('gtsfd needs a trace with sizes');
  const bytes = await distinctBytes(trace);
  const rows = CANDIDATES.map((candidate) => ({
    name: candidate.name,
    trials: capacities.map((share) => new Trial(candidate, Math.round(share * bytes))),
  }));
  const endless = new Trial({ eviction: 'lru' }, Number.MAX_SAFE_INTEGER);
  rows.push({ name: 'no limit', trials: [endless] });
  for (const { trials } of rows) await replay(trace, trials);

  const lru = rows[0]?.trials ?? [];
  return [
    figure('capacity, of the distinct bytes', 'percent', capacities.map(percent)),
    ...rows.flatMap(({ name, trials }) => {
      const seen = trials.map((trial) => trial.seen);
      const times = seen.map(({ ms, requests }) => ms / requests);
      const gains = lru.map((trial, at) => saving(trial.seen.ms, (seen[at] ?? endless.seen).ms));
      const hitRates = seen.map(({ hits, requests }) => percent(hits / requests));
      const byteHitRates = seen.map(({ hitBytes, bytes }) => percent(hitBytes / bytes));
      const paper = name === 'gtsfd 1:1:1' ? ['20 to 25%', 'as the others', 'the lowest'] : [];
      return [
        figure(`${name}: mean response time, ms`, 'milliseconds', times),
        ...(trials === lru ? [] : [figure(`${name}: shorter than with lru`, 'percent', gains, paper[0])]),
        figure(`${name}: hit rate`, 'percent', hitRates, paper[1]),
        figure(`${name}: byte hit rate`, 'percent', byteHitRates, paper[2]),
      ];
    }),
  ];
}

const percent = (share: number): number => 100 * share;

async function replay(trace: Trace, trials: Trial[]): Promise<void> {
  let warming = Math.floor(WARMUP * trace.length);
  for await (const batch of trace.batches()) {
    for (const trial of trials)
      for (const [at, request] of batch.entries()) trial.request(request, at >= warming);
    warming -= batch.length;
  }
}

async function distinctBytes(trace: Trace): Promise<number> {
  const sizes = new Map<string, number>();
  for await (const batch of trace.batches()) for (const { object, size } of batch) sizes.set(object, size);
  return [...sizes.values()].reduce((sum, size) => sum + size, 0);
}

/** Sizes are log-logistic, near those of the paper's section 2: half under 1 kB, and a tenth over 10 kB. */
function webTrace(): Trace {
  const drawn = zipfTrace({ alpha: 0.8, contents: 40_000, requests: 50_000 }, ONE_SITE);
  const sized = (request: TraceRequest): TraceRequest => {
    const below = mix32(Number(request.object)) / 2 ** 32;
    return { ...request, size: Math.ceil(Math.min(1e6, 100 + (1000 * below) / (1 - below))) };
  };
  return {
    ...drawn,
    hasSizes: true,
    async *batches() {
      for await (const batch of drawn.batches()) yield batch.map(sized);
    },
  };
}

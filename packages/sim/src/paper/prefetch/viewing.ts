// First viewings of films that no cache holds. A player asks for segments back to back until its buffer is full, so
// after a start or a seek it can outrun a short prefetch.
import { seededRandom } from '../../generate/demand.ts';
import type { PrefetchCounts } from './counts.ts';

const VIEWINGS = 300;
const FILM_SEGMENTS = 900;
const BUFFERED_SEGMENTS = 8;
/** To play a segment, to fetch it from upstream, and to send it to the viewer. */
const MS = { play: 4000, fetch: 600, send: 200 };
/** The chances at each segment. A jump is a seek or a change of rendition. */
const LEAVES = 0.01;
const JUMPS = 0.04;

/** Segments that are played one after another. */
interface Stretch {
  length: number;
  /** From its first segment to the end of the film. */
  rest: number;
}

function drawViewing(random: () => number): Stretch[] {
  let stretch = { length: 1, rest: FILM_SEGMENTS };
  const stretches = [stretch];
  while (stretch.length < stretch.rest && random() >= LEAVES) {
    if (random() >= JUMPS) {
      stretch.length++;
    } else {
      stretch = { length: 1, rest: 1 + Math.floor(random() * FILM_SEGMENTS) };
      stretches.push(stretch);
    }
  }
  return stretches;
}

/** Returns what the same viewings come to when each segment prefetches the next `n`. */
export function viewing(): (n: number) => PrefetchCounts {
  const random = seededRandom(1);
  const stretches = Array.from({ length: VIEWINGS }, () => drawViewing(random)).flat();
  return (n) => {
    const counts = { requests: 0, hits: 0, fetches: 0 };
    for (const stretch of stretches) play(stretch, n, counts);
    return counts;
  };
}

function play({ length, rest }: Stretch, n: number, counts: PrefetchCounts): void {
  const arrivals: number[] = [];
  for (let segment = 0, now = 0; segment < length; segment++) {
    now = Math.max(now, (segment - BUFFERED_SEGMENTS + 1) * MS.play);
    while (arrivals.length < Math.min(rest, segment + 1 + n)) arrivals.push(now + MS.fetch);
    const arrival = arrivals[segment] as number;
    if (arrival <= now) counts.hits++;
    now = Math.max(arrival, now + MS.send);
  }
  counts.requests += length;
  counts.fetches += arrivals.length;
}

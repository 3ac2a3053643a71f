import { setImmediate as nextTurn } from 'node:timers/promises';

/** About the longest that a viewer's request waits behind background work. */
const TURN_MS = 0.1;

/** Runs long work on a serving thread. Wherever the work yields, waiting requests may be answered first. */
export async function inSteps<Result>(work: Iterator<void, Result>): Promise<Result> {
  for (;;) {
    await nextTurn();
    const turnEnds = performance.now() + TURN_MS;
    do {
      const step = work.next();
      if (step.done) return step.value;
    } while (performance.now() < turnEnds);
  }
}

import { LRUCache } from 'lru-cache';

const MAX_ANSWERS = 16;
/** An answer that takes less is worked out afresh for each caller. */
const CHEAP_MS = 1000;
/** For each millisecond beyond that, it is reused this long. */
const REUSE_MS_PER_MS = 10;
const MAX_REUSE_MS = 60_000;

/** Shares answers between callers, so that open pages can't keep a thread busy with a large catalog. */
export class SlowQueryCache<Answer> {
  readonly #answers = new LRUCache<string, { answer: Promise<Answer>; freshUntil: number; costMs: number }>({
    max: MAX_ANSWERS,
  });

  get(question: string, workOut: () => Promise<Answer>): Promise<Answer> {
    const askedAt = performance.now();
    const known = this.#answers.get(question);
    if (known && askedAt < known.freshUntil) return known.answer;

    const lastCostMs = known?.costMs ?? 0;
    const entry = { answer: workOut(), freshUntil: Infinity, costMs: 0 };
    entry.answer.then(
      () => {
        const now = performance.now();
        entry.costMs = now - askedAt;
        // One slow answer may only have waited for its thread to start, so it takes two in a row.
        const costMs = Math.min(entry.costMs, lastCostMs);
        entry.freshUntil = now + Math.min(MAX_REUSE_MS, REUSE_MS_PER_MS * (costMs - CHEAP_MS));
      },
      () => this.#answers.delete(question),
    );
    this.#answers.set(question, entry);
    return entry.answer;
  }
}

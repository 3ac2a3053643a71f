// Merges sources by time. Each is open only while the merge is within its span, so rotated logs are read in turn.

const BATCH = 1000;

interface Timed {
  time: number;
}

export interface Source<Item> {
  /** The earliest and the latest time in it. */
  readonly from: number;
  readonly to: number;
  /** No batch is empty. */
  batches(): AsyncGenerator<Item[]>;
}

interface Cursor<Item> {
  readonly batches: AsyncGenerator<Item[]>;
  batch: Item[];
  at: number;
}

/** The most sources that a merge has open at once. */
export function mostAtOnce(sources: readonly Source<unknown>[]): number {
  const ends = sources.map(({ to }) => to).sort((a, b) => a - b);
  let [ended, most] = [0, 0];
  for (const [started, { from }] of sources.toSorted((a, b) => a.from - b.from).entries()) {
    while ((ends[ended] as number) < from) ended++;
    most = Math.max(most, started + 1 - ended);
  }
  return most;
}

/** Each source keeps its own order. */
export async function* mergeByTime<Item extends Timed>(
  sources: readonly Source<Item>[],
): AsyncGenerator<Item[]> {
  const waiting = sources.toSorted((a, b) => a.from - b.from).reverse();
  /** By the time of their next items. */
  const open: Cursor<Item>[] = [];
  const timeOf = (cursor: Cursor<Item> | undefined) => cursor?.batch[cursor.at]?.time ?? Infinity;
  let merged: Item[] = [];
  try {
    while (waiting.length > 0 || open.length > 0) {
      const due = (waiting.at(-1)?.from ?? Infinity) <= timeOf(open[0]) ? waiting.pop() : undefined;
      if (due) open.unshift({ batches: due.batches(), batch: [], at: 0 });
      const cursor = open[0] as Cursor<Item>;
      if (!due) merged.push(cursor.batch[cursor.at++] as Item);
      if (cursor.at === cursor.batch.length) {
        cursor.batch = (await cursor.batches.next()).value ?? [];
        cursor.at = 0;
      }
      if (cursor.batch.length === 0) open.shift();
      else sinkFirst(open, timeOf);
      if (merged.length < BATCH) continue;
      yield merged;
      merged = [];
    }
    if (merged.length > 0) yield merged;
  } finally {
    await Promise.all(open.map(({ batches }) => batches.return(undefined)));
  }
}

/** Moves the first of an otherwise sorted list to its place. */
function sinkFirst<Value>(list: Value[], rankOf: (value: Value | undefined) => number): void {
  const first = list[0] as Value;
  const rank = rankOf(first);
  let at = 0;
  for (; rankOf(list[at + 1]) < rank; at++) list[at] = list[at + 1] as Value;
  list[at] = first;
}

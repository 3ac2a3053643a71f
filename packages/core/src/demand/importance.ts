/** Delivering this many bytes matters as much as one more request. */
const BYTES_PER_REQUEST = 2 ** 20;

interface Counted {
  readonly requests: number;
  readonly bytes: number;
}

export const importance = ({ requests, bytes }: Counted): number => requests + bytes / BYTES_PER_REQUEST;

/** The order in which a full table keeps its contents. A flood's names, each asked for once, come last. */
export function mostImportantFirst<Counts extends Counted>(table: Map<string, Counts>): [string, Counts][] {
  return [...table].sort((a, b) => importance(b[1]) - importance(a[1]));
}

/** Nearly that order, by powers of two, for a serving thread that has no time to sort. */
export function* importantOnesFirst<Counts extends Counted>(
  table: Map<string, Counts>,
): Generator<[string, Counts]> {
  const bands: string[][] = Array.from({ length: 33 }, () => []);
  table.forEach((counts, name) => {
    bands[Math.clz32(Math.min(importance(counts), 2 ** 31))]?.push(name);
  });
  for (const band of bands) for (const name of band) yield [name, table.get(name) as Counts];
}

/** Deletes all but the first `count` of that order. It sorts bare numbers, which is several times as fast. */
export function keepMostImportant(table: Map<string, Counted>, count: number): void {
  const rising = new Float64Array(table.size);
  let at = 0;
  for (const counts of table.values()) rising[at++] = importance(counts);
  const kept = rising.sort().subarray(-count);
  const least = kept[0] ?? 0;
  let tiesToKeep = kept.lastIndexOf(least) + 1;
  table.forEach((counts, name) => {
    const own = importance(counts);
    if (own < least || (own === least && tiesToKeep-- <= 0)) table.delete(name);
  });
}

/** Delivering this many bytes matters as much as one more request. */
const BYTES_PER_REQUEST = 2 ** 20;

interface Counted {
  readonly requests: number;
  readonly bytes: number;
}

const importance = ({ requests, bytes }: Counted): number => requests + bytes / BYTES_PER_REQUEST;

/** The order in which a full table keeps its contents. A flood's names, each asked for once, come last. */
export function mostImportantFirst<Counts extends Counted>(table: Map<string, Counts>): [string, Counts][] {
  return [...table].sort((a, b) => importance(b[1]) - importance(a[1]));
}

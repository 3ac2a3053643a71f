// The decayed counts of all contents. Most have been seen at a few nodes only, and as objects would take over 600
// bytes each, so those rest as one flat row of numbers and are unpacked for each use.
import { indexesBelow, sortByKey } from '../sort-by-key.ts';
import { DecayedCounts, type SavedCounts } from './decayed-counts.ts';
import { importance } from './importance.ts';

/** Larger counts stay objects: they are added to often, and their overhead matters little. */
const MAX_PACKED_CELLS = 48;
/** So do this many of those that are reported again, the first of which are mostly the popular ones. */
const MAX_OPENED = 20_000;

/**
 * `requests`, `bytes`, `newBytes`, `unforeseenBytes` and `recentBytes`. Then three lists, each after its length: node
 * numbers and their bytes in turn, the recent sample and the retired one. Then the positions, if there are any.
 */
type Row = number[];
const FIRST_LIST_AT = 5;

/** A change to the counts that it hands out lasts only once they are `set` again. */
export class CountsTable {
  readonly #entries = new Map<string, Row | DecayedCounts>();
  readonly #nodes: string[] = [];
  readonly #nodeNumbers = new Map<string, number>();
  #opened = 0;

  get size(): number {
    return this.#entries.size;
  }

  get(content: string): DecayedCounts | undefined {
    const entry = this.#entries.get(content);
    return entry && this.#countsOf(entry);
  }

  /** Like `get`, for counts that are about to be added to, and likely to be again. */
  open(content: string): DecayedCounts | undefined {
    const entry = this.#entries.get(content);
    const counts = entry && this.#countsOf(entry);
    if (counts && counts !== entry && this.#opened++ < MAX_OPENED) this.#entries.set(content, counts);
    return counts;
  }

  set(content: string, counts: DecayedCounts): void {
    const entry = this.#entries.get(content);
    if (entry === counts) return;
    this.#entries.set(content, counts.cells > MAX_PACKED_CELLS ? counts : rowWith(this.#pack(counts), entry));
  }

  delete(content: string): void {
    this.#entries.delete(content);
  }

  *[Symbol.iterator](): Generator<[string, DecayedCounts]> {
    for (const [content, entry] of this.#entries) yield [content, this.#countsOf(entry)];
  }

  *saved(): Generator<[string, SavedCounts]> {
    for (const [content, entry] of this.#entries)
      yield [content, entry instanceof DecayedCounts ? entry.save() : this.#unpack(entry)];
  }

  /** Of equally important contents, the newest comes first. */
  *leastImportantFirst(): Generator<string> {
    const contents = [...this.#entries.keys()];
    const weights = new Float64Array(contents.length);
    let at = 0;
    for (const entry of this.#entries.values()) weights[at++] = importance(totalsOf(entry));
    for (const index of sortByKey(indexesBelow(contents.length).reverse(), weights))
      yield contents[index] as string;
  }

  #countsOf(entry: Row | DecayedCounts): DecayedCounts {
    return entry instanceof DecayedCounts ? entry : DecayedCounts.restore(this.#unpack(entry));
  }

  #pack(counts: DecayedCounts): Row {
    const { requests, newBytes, unforeseenBytes, recentBytes, bytesByNode, recent, retired, positions } =
      counts.save();
    const row = [requests, counts.bytes, newBytes, unforeseenBytes, recentBytes, 2 * bytesByNode.length];
    for (const [node, bytes] of bytesByNode) row.push(this.#numberOf(node), bytes);
    row.push(recent.length, ...recent, retired.length, ...retired);
    if (positions) row.push(positions.bytes, positions.last, ...positions.deliveries);
    return row;
  }

  #unpack(row: Row): SavedCounts {
    const [requests = 0, , newBytes = 0, unforeseenBytes = 0, recentBytes = 0] = row;
    let at = FIRST_LIST_AT;
    const nextList = () => {
      const start = at + 1;
      at = start + (row[at] as number);
      return row.slice(start, at);
    };
    const [nodes, recent, retired] = [nextList(), nextList(), nextList()];
    const bytesByNode: SavedCounts['bytesByNode'] = [];
    for (let pair = 0; pair < nodes.length; pair += 2)
      bytesByNode.push([this.#nodes[nodes[pair] as number] as string, nodes[pair + 1] as number]);
    const positions =
      at < row.length
        ? { bytes: row[at] as number, last: row[at + 1] as number, deliveries: row.slice(at + 2) }
        : undefined;
    return { requests, bytesByNode, newBytes, unforeseenBytes, recentBytes, recent, retired, positions };
  }

  #numberOf(node: string): number {
    const number = this.#nodeNumbers.get(node) ?? this.#nodes.push(node) - 1;
    this.#nodeNumbers.set(node, number);
    return number;
  }
}

/** The old row where it has the length, so that a decay leaves no garbage. Otherwise a copy, which has no room to spare. */
function rowWith(numbers: Row, old: Row | DecayedCounts | undefined): Row {
  if (!Array.isArray(old) || old.length !== numbers.length) return numbers.slice();
  for (let at = 0; at < numbers.length; at++) old[at] = numbers[at] as number;
  return old;
}

function totalsOf(entry: Row | DecayedCounts): { requests: number; bytes: number } {
  return entry instanceof DecayedCounts ? entry : { requests: entry[0] as number, bytes: entry[1] as number };
}

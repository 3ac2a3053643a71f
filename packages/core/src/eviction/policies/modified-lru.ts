// Modified LRU (Nakajima 2017, section 2.3.2). A new entry goes in `jump` places from the eviction end, and a hit
// moves it `jump` places further away. Here `jump` is half the entries. To find those places in constant time, the
// order is cut into ten rungs of equal length and an entry jumps five rungs: exact in an area of ten, and right to
// within a tenth of any other.
//
// As published, entries above the middle sink only when others are hit, so they can stay for good, and a new title
// longer than `jump` pushes itself out before its first hit. So a hand circles the upper half and sends idle entries
// to the eviction end.
import type { CacheItem, Entry } from '../entry.ts';
import { Queue } from '../queue.ts';
import type { Policy } from './policy.ts';

const RUNGS = 10;
const JUMP = 5;
/** An entry is idle once the area has taken in this many times its entries since the last hit on it. */
const IDLE_TURNOVERS = 2;
/** More than one per new entry, so that new entries can't keep ahead of the hand. */
const HAND_STEPS = 2;

export class ModifiedLru<Item extends CacheItem> implements Policy<Item> {
  /** From the eviction end. An entry's `slot` is its rung. */
  readonly #rungs = Array.from({ length: RUNGS }, () => new Queue<Item>());
  #length = 0;
  /** Counts the entries ever added. */
  #clock = 0;
  #hand: Entry<Item> | undefined;
  /** Ends a lap in which the hand would follow the same few entries for good, as their hits move them ahead of it. */
  #stepsLeft = 0;

  add(entry: Entry<Item>): void {
    entry.usage = ++this.#clock;
    this.#putAtBottom(entry, JUMP);
    this.#length++;
    for (let step = 0; step < HAND_STEPS; step++) this.#sinkIfIdle();
    this.#level();
  }

  hit(entry: Entry<Item>): void {
    entry.usage = this.#clock;
    this.#lift(entry);
    this.#putOnTop(entry, Math.min(entry.slot + JUMP, RUNGS - 1));
    this.#level();
  }

  remove(entry: Entry<Item>): void {
    this.#lift(entry);
    this.#length--;
    this.#level();
  }

  victim(): Entry<Item> | undefined {
    return this.#lowestFrom(0);
  }

  #sinkIfIdle(): void {
    if (!this.#hand || --this.#stepsLeft < 0) {
      this.#hand = this.#lowestFrom(JUMP);
      this.#stepsLeft = this.#length;
    }
    const entry = this.#hand;
    if (!entry) return;
    this.#hand = this.#above(entry);
    if (this.#clock - entry.usage <= IDLE_TURNOVERS * Math.max(this.#length, RUNGS)) return;
    this.#lift(entry);
    this.#putAtBottom(entry, 0);
  }

  /** Evens out the rungs without changing the order. Each boundary moves by a few entries at most. */
  #level(): void {
    let below = 0;
    for (let at = 0; at < RUNGS - 1; at++) {
      const rung = this.#rung(at);
      const wanted = Math.ceil((this.#length * (at + 1)) / RUNGS) - below;
      for (let top = rung.newest; top && rung.length > wanted; top = rung.newest) {
        rung.remove(top);
        this.#putAtBottom(top, at + 1);
      }
      while (rung.length < wanted) {
        const next = this.#lowestFrom(at + 1) as Entry<Item>;
        this.#rung(next.slot).remove(next);
        this.#putOnTop(next, at);
      }
      below += wanted;
    }
  }

  /** Takes an entry out of the order. */
  #lift(entry: Entry<Item>): void {
    if (this.#hand === entry) this.#hand = this.#above(entry);
    this.#rung(entry.slot).remove(entry);
  }

  #putOnTop(entry: Entry<Item>, rung: number): void {
    entry.slot = rung;
    this.#rung(rung).pushNewest(entry);
  }

  #putAtBottom(entry: Entry<Item>, rung: number): void {
    entry.slot = rung;
    this.#rung(rung).pushOldest(entry);
  }

  #above(entry: Entry<Item>): Entry<Item> | undefined {
    return entry.newer ?? this.#lowestFrom(entry.slot + 1);
  }

  #lowestFrom(rung: number): Entry<Item> | undefined {
    return rung < RUNGS ? (this.#rung(rung).oldest ?? this.#lowestFrom(rung + 1)) : undefined;
  }

  #rung(at: number): Queue<Item> {
    return this.#rungs[at] as Queue<Item>;
  }
}

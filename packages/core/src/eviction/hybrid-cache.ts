// The hybrid node of Nakajima (2017), Algorithm 4, counted in bytes. What the plan claims for this node goes to the
// colored area, and all else to the recency area. Nothing is in both.
//
// A new plan costs nothing when it arrives. An entry's claim is read again when it is hit, before it is evicted, and
// by a sweep that each admission carries a little further. Only an admission evicts, so an area may be over its share
// for a while; the total never is.
import type { GtsfdWeights } from '../config/gtsfd.ts';
import type { Claims } from './claim.ts';
import { ColoredArea } from './colored-area.ts';
import { RoundRobinCursor } from './cursor.ts';
import { type CacheItem, Entry } from './entry.ts';
import { HOME, HOME_ON_PROBATION, priorityOf, UNCLAIMED } from './priority.ts';
import { type Eviction, RecencyArea } from './recency-area.ts';

export type Area = 'colored' | 'recency';

export interface HybridCacheOptions<Item> {
  capacity: number;
  eviction: Eviction;
  gtsfdWeights?: GtsfdWeights | undefined;
  claims: Claims;
  onEvict(item: Item, from: Area): void;
  /**
   * What goes when it is a victim's turn: the victim, or another stored item. Or it may `remove` enough itself and
   * say `spared`; then the victim stays, as if it had been hit.
   */
  standInFor?(victim: Item): Item | 'spared';
}

/** How much catching up with a new plan one admission may do, in entries. A smaller cache catches up at once. */
const CATCH_UP_STEPS = 2048;
const ROUTINE_STEPS = 2;

/** Of a home's bytes, at most this share is protected from the slices that have never been hit. */
const PROTECTED_HOME_SHARE = 0.8;

// Idleness is counted in turnovers: admissions since the entry's last use, over the entries in the cache.
/** Where space is lent, a colored entry this idle loses its claim until its next hit. */
const DEAD_TURNOVERS = 32;
/** A slice this idle may make way for a new one of its own content. */
const OUTDATED_TURNOVERS = 0.25;

export class HybridCache<Item extends CacheItem> {
  readonly #capacity: number;
  readonly #onEvict: (item: Item, from: Area) => void;
  readonly #standInFor: HybridCacheOptions<Item>['standInFor'];
  readonly #entries = new Map<Item, Entry<Item>>();
  readonly #colored = new ColoredArea<Item>();
  readonly #recency: RecencyArea<Item>;
  readonly #cursor = new RoundRobinCursor(this.#entries, () => this.#entries.values());
  /** How many entries the sweep has yet to review under the newest plan. */
  #overdue = 0;
  #claims: Claims;
  #admissions = 0;
  #reserved = 0;

  constructor({ capacity, eviction, gtsfdWeights, claims, onEvict, standInFor }: HybridCacheOptions<Item>) {
    this.#capacity = capacity;
    this.#onEvict = onEvict;
    this.#standInFor = standInFor;
    this.#claims = claims;
    this.#recency = new RecencyArea(eviction, gtsfdWeights);
  }

  /** Returns where the item is kept, if it is. Victims go to `onEvict` first. */
  admit(item: Item): Area | undefined {
    const known = this.#entries.get(item);
    if (known) return this.#areaOf(known).name;
    this.#admissions++;
    this.#sweep();
    this.#limitProtectedHomes();
    const priority = this.#priorityOfNew(item);
    if (this.#colored.accepts(priority, item.size, this.#coloredShare)) {
      this.#makeColoredRoom(item, priority);
      this.#putInColored(this.#enter(item), priority);
      return 'colored';
    }
    if (item.size > this.#recencyLimit) return undefined;
    this.#makeRecencyRoom(item.size);
    this.#recency.add(this.#enter(item));
    return 'recency';
  }

  /** What admitting the item would evict first. Nothing if there is room, or if the plan has tagged it for this node. */
  rivalOf(item: Item): Item | undefined {
    if (item.size <= this.#freeBytes || this.#hasSpaceToLend()) return undefined;
    this.#limitProtectedHomes();
    const priority = this.#priorityOfNew(item);
    const isColored = this.#colored.accepts(priority, item.size, this.#coloredShare);
    if (isColored && priority > HOME) return undefined;
    const fromColored = isColored
      ? this.#colored.bytes > this.#coloredShare - item.size
      : this.#recency.bytes <= Math.max(0, this.#recencyShare - item.size);
    return (
      (fromColored ? this.#colored.victim() : undefined) ??
      this.#recency.victim() ??
      this.#colored.victim()
    )?.item;
  }

  /** Sets bytes of the recency area aside, for a use that the cache knows nothing of. */
  reserve(bytes: number): void {
    this.#reserved = bytes;
  }

  has(item: Item): boolean {
    return this.#entries.has(item);
  }

  get count(): number {
    return this.#entries.size;
  }

  /** Puts an item back at start-up, oldest first. Evicts nothing while there is room in total. */
  restore(item: Item, area: Area): boolean {
    if (this.#entries.has(item) || item.size > this.#freeBytes) return this.admit(item) !== undefined;
    if (area === 'colored' && item.size <= this.#coloredShare)
      this.#putInColored(this.#enter(item), this.#priorityOf(item));
    else this.#recency.add(this.#enter(item));
    return true;
  }

  /** Counts a hit and returns the area where the item was found. It may change area, but evicts nothing. */
  touch(item: Item): Area | undefined {
    const entry = this.#entries.get(item);
    if (!entry) return undefined;
    const area = this.#areaOf(entry);
    if (area === this.#colored) this.#hitColored(entry, this.#priorityOf(item));
    else this.#hitRecency(entry, this.#priorityOf(item));
    return area.name;
  }

  /** Forgets an item without calling `onEvict`. */
  remove(item: Item): void {
    const entry = this.#entries.get(item);
    if (!entry) return;
    this.#areaOf(entry).remove(entry);
    this.#cursor.willDelete();
    this.#entries.delete(item);
  }

  /** Evicts a share of the stored bytes, for a disk that is full before the capacity is. */
  shed(share: number): void {
    const used = () => this.#colored.bytes + this.#recency.bytes;
    for (const goal = used() * (1 - share); used() > goal; ) {
      const isRecencyOver = this.#colored.bytes === 0 || this.#recency.bytes > used() * this.#claims.lruShare;
      this.#evict(((isRecencyOver ? this.#recency : this.#colored).victim() as Entry<Item>).item);
    }
  }

  /** Takes constant time and deletes nothing. */
  replan(claims: Claims, eviction: Eviction, gtsfdWeights?: GtsfdWeights): void {
    this.#claims = claims;
    this.#recency.switchTo(eviction, gtsfdWeights);
    this.#overdue = this.#entries.size;
    this.#cursor.rewind();
  }

  usedBytes(area: Area): number {
    return area === 'colored' ? this.#colored.bytes : this.#recency.bytes;
  }

  get #usable(): number {
    return this.#capacity - this.#reserved;
  }

  get #freeBytes(): number {
    return this.#usable - this.#colored.bytes - this.#recency.bytes;
  }

  get #recencyShare(): number {
    return Math.round(this.#capacity * this.#claims.lruShare) - this.#reserved;
  }

  get #coloredShare(): number {
    return this.#usable - this.#recencyShare;
  }

  /** The recency area's share, and what it may borrow. */
  get #recencyLimit(): number {
    const unclaimed = this.#usable - this.#colored.bytes + this.#colored.unclaimedBytes;
    return Math.max(this.#recencyShare, this.#claims.lendsSpace ? unclaimed : 0);
  }

  #hitColored(entry: Entry<Item>, priority: number): void {
    entry.usage = this.#admissions;
    this.#colored.hit(entry, priority);
    if (priority === UNCLAIMED && entry.item.size <= this.#recencyLimit) this.#moveToRecency(entry);
  }

  #hitRecency(entry: Entry<Item>, priority: number): void {
    if (this.#colored.accepts(priority, entry.item.size, this.#coloredShare))
      this.#moveToColored(entry, priority);
    else this.#recency.hit(entry);
  }

  #makeColoredRoom(item: Item, priority: number): void {
    const ceiling = ceilingOf(this.#colored.bytes, this.#coloredShare, item.size);
    const limit = this.#coloredShare - item.size;
    for (let step = 0; this.#freeBytes < item.size || this.#colored.bytes > ceiling; step++) {
      if (this.#colored.bytes > limit || this.#hasSpaceToLend()) {
        this.#displaceColored(this.#coloredVictimFor(item, priority), item.size, step);
      } else {
        this.#displaceRecency(priority, limit, step);
      }
    }
  }

  #makeRecencyRoom(size: number): void {
    const share = this.#recencyShare;
    const ceiling = this.#claims.lendsSpace ? this.#usable : ceilingOf(this.#recency.bytes, share, size);
    const limit = Math.min(this.#coloredShare, this.#usable - size);
    for (let step = 0; this.#freeBytes < size || this.#recency.bytes > ceiling; step++) {
      if (this.#recency.bytes > Math.max(0, share - size) && !this.#hasSpaceToLend()) {
        this.#displaceRecency(Number.POSITIVE_INFINITY, limit, step);
      } else {
        this.#displaceColored(this.#colored.victim() as Entry<Item>, size, step);
      }
    }
  }

  #hasSpaceToLend(): boolean {
    return this.#claims.lendsSpace && this.#colored.unclaimedBytes > 0;
  }

  /** A live stream's old segments share its worth. Unless they make way, they push out every less popular content. */
  #coloredVictimFor(item: Item, priority: number): Entry<Item> {
    const lowest = this.#colored.victim() as Entry<Item>;
    const own = this.#colored.oldestAt(priority);
    if (own?.item.content !== item.content || !this.#colored.isAllTagged) return lowest;
    return own.usage < lowest.usage && this.#idleTurnovers(own) > OUTDATED_TURNOVERS ? own : lowest;
  }

  /** Evicts the victim, unless its claim has changed or the recency area has room for it and for `needed` bytes. */
  #displaceColored(victim: Entry<Item>, needed: number, step: number): void {
    if (step < CATCH_UP_STEPS && this.#review(victim)) return;
    const fits = this.#claims.lendsSpace || this.#recency.bytes + victim.item.size <= this.#recencyShare;
    if (fits && this.#freeBytes >= needed) this.#moveToRecency(victim);
    else this.#evict(victim.item);
  }

  /** Evicts the recency area's victim, unless it fits within a colored `limit` at the cost of `atMost` or lower. */
  #displaceRecency(atMost: number, limit: number, step: number): void {
    const victim = this.#recency.victim() as Entry<Item>;
    const priority = step < CATCH_UP_STEPS ? this.#priorityOfNew(victim.item) : UNCLAIMED;
    if (this.#colored.accepts(Math.min(priority, atMost), victim.item.size, limit))
      this.#moveToColored(victim, priority);
    else this.#evict(victim.item);
  }

  /** Reviews the next few entries, so that no one call pauses for all of them. */
  #sweep(): void {
    const steps = Math.max(ROUTINE_STEPS, Math.min(this.#overdue, CATCH_UP_STEPS));
    this.#overdue = Math.max(0, this.#overdue - steps);
    for (let step = 0; step < steps; step++) {
      const entry = this.#cursor.next();
      if (entry) this.#review(entry);
    }
  }

  /** Brings a colored entry's priority up to date, and returns whether it changed. */
  #review(entry: Entry<Item>): boolean {
    if (!this.#colored.holds(entry)) return false;
    const dead = this.#claims.lendsSpace && this.#idleTurnovers(entry) > DEAD_TURNOVERS;
    const priority = dead ? UNCLAIMED : this.#priorityOf(entry.item);
    const staysOnProbation = priority === HOME && this.#colored.priorityOf(entry) === HOME_ON_PROBATION;
    return !staysOnProbation && this.#colored.refile(entry, priority);
  }

  /** A few at a time, like the sweep. */
  #limitProtectedHomes(): void {
    for (let step = 0; step < ROUTINE_STEPS && this.#claims.isSelective; step++) {
      const [guarded, onProbation] = [this.#colored.bytesAt(HOME), this.#colored.bytesAt(HOME_ON_PROBATION)];
      const oldest = this.#colored.oldestAt(HOME);
      if (!oldest || guarded <= PROTECTED_HOME_SHARE * (guarded + onProbation)) return;
      this.#colored.refile(oldest, HOME_ON_PROBATION);
    }
  }

  #priorityOfNew(item: Item): number {
    const priority = this.#priorityOf(item);
    return priority === HOME && this.#claims.isSelective ? HOME_ON_PROBATION : priority;
  }

  #idleTurnovers(entry: Entry<Item>): number {
    return (this.#admissions - entry.usage) / this.#entries.size;
  }

  #priorityOf(item: Item): number {
    return priorityOf(this.#claims.claimOn(item));
  }

  #areaOf(entry: Entry<Item>): ColoredArea<Item> | RecencyArea<Item> {
    return this.#colored.holds(entry) ? this.#colored : this.#recency;
  }

  #enter(item: Item): Entry<Item> {
    const entry = new Entry(item);
    this.#entries.set(item, entry);
    return entry;
  }

  #putInColored(entry: Entry<Item>, priority: number): void {
    entry.usage = this.#admissions;
    this.#colored.add(entry, priority);
  }

  #moveToColored(entry: Entry<Item>, priority: number): void {
    this.#recency.remove(entry);
    this.#putInColored(entry, priority);
  }

  #moveToRecency(entry: Entry<Item>): void {
    this.#colored.remove(entry);
    this.#recency.add(entry);
  }

  #evict(victim: Item): void {
    const item = this.#standInFor?.(victim) ?? victim;
    if (item === 'spared') return void this.touch(victim);
    if (item !== victim) this.#reprieve(victim, item);
    const entry = this.#entries.get(item);
    this.remove(item);
    this.#onEvict(item, entry ? this.#areaOf(entry).name : 'recency');
  }

  /** The victim starts anew in its stand-in's area, so that room is made where it is needed, and others get their turn. */
  #reprieve(victim: Item, standIn: Item): void {
    const [entry, other] = [this.#entries.get(victim), this.#entries.get(standIn)] as [
      Entry<Item>,
      Entry<Item>,
    ];
    this.#areaOf(entry).remove(entry);
    if (this.#colored.holds(other)) this.#putInColored(entry, this.#priorityOf(victim));
    else this.#recency.add(entry);
  }
}

/** What an area may hold before it takes `size` more. One that is over its share shrinks a little at a time. */
function ceilingOf(bytes: number, share: number, size: number): number {
  return Math.max(share, bytes - size) - size;
}

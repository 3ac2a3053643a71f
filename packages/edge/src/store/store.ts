// Finds objects by URL. An object is listed here from the arrival of its head until it is replaced, purged or
// left without slices; readers that are already at work on it may finish after that.

import { type CacheRequest, positionOf } from '../http/cache-request.ts';
import { variantOf } from '../http/vary.ts';
import { withCurrentLifetime } from './changes.ts';
import { Clock } from './clock.ts';
import type { Disk } from './disk.ts';
import { DERIVED_MARK, type Head, isDerived } from './head.ts';
import { withRules } from './lifetime-rules.ts';
import { LEAST_BUDGET_BYTES } from './memory.ts';
import { isOpen, type OpenObject, Slice, StoredObject } from './object.ts';
import type { Purges } from './purges.ts';
import { isMisjudged, needsOwnCors } from './sharing.ts';
import { readHead } from './slice-file.ts';
import { Slices, type SlicesOptions } from './slices.ts';

const MAX_VARIANTS = 8;
/** Of the objects with one hash. Past it, newcomers are not stored. */
const MAX_LIST_LENGTH = 2 * MAX_VARIANTS;
/** The same for derived objects, which are counted apart. */
const MAX_DERIVED = 64;
/** A hit on an object whose head is not in memory has to read it from the disk. */
const HEADS_SHARE_OF_MEMORY = 1 / 4;
/** So much comes on top of --memory. Slices make way for the rest. */
const FREE_HEADS_BYTES = 16 * 2 ** 20;
/** `Date` counts whole seconds, so a response that arrives as the second turns looks this much older than it is. */
const DATE_RESOLUTION_MS = 1000;

export interface StoreOptions extends SlicesOptions {
  purges: Purges;
}

export interface BorrowedFiles {
  serial: number;
  content: number;
  slices: Pick<Slice, 'index' | 'length' | 'throughput' | 'stamp'>[];
}

export class Store {
  readonly slices: Slices;
  readonly disk: Disk;
  readonly purges: Purges;
  readonly #lists = new Map<number, StoredObject>();
  readonly #open = new Clock<StoredObject>();
  readonly #maxHeadBytes: number;
  #headBytes = 0;
  #lastSerial = 0;

  constructor(options: StoreOptions) {
    const { disk, memory, purges } = options;
    this.disk = disk;
    this.purges = purges;
    this.#maxHeadBytes = Math.max(FREE_HEADS_BYTES, memory * HEADS_SHARE_OF_MEMORY);
    this.slices = new Slices(
      { ...options, memory: Math.max(LEAST_BUDGET_BYTES, memory) },
      (object) => object.pins > 0 || this.remove(object),
    );
  }

  /** Rebuilds the index from the names of the slice files, and opens none of them. */
  async restore(): Promise<void> {
    const found: Slice[] = [];
    for await (const names of this.disk.scan()) {
      for (const { hash, serial, content, index, length, throughput } of names.sort(
        (a, b) => a.serial - b.serial,
      )) {
        const newest = this.#lists.get(hash);
        const object =
          newest?.serial === serial ? newest : this.#list(new StoredObject(hash, serial, content));
        if (object.slice(index)) continue;
        const slice = new Slice(object, index, length, this.slices.sizeOf(length), throughput);
        object.attach(slice);
        found.push(slice);
        this.#lastSerial = Math.max(this.#lastSerial, serial);
      }
    }
    for (const slice of oldestFirst(found, this.#lastSerial)) this.slices.restore(slice);
  }

  /** Reads the heads that `find` needs, unless they are all in memory. */
  loadHeads(request: CacheRequest): Promise<unknown> | undefined {
    let loading: Promise<void>[] | undefined;
    for (let object = this.#lists.get(request.hash); object; object = object.next) {
      if (object.head) continue;
      object.position ??= positionOf(request);
      loading = [...(loading ?? []), this.#loadHead(object)];
    }
    return loading && Promise.all(loading);
  }

  /** The object that answers a request, however stale. */
  find(request: CacheRequest): OpenObject | undefined {
    const variants = this.variants(request);
    const isByPage = needsOwnCors(request, variants);
    for (const object of variants) {
      if (isByPage && !object.head.varies.includes('origin')) continue;
      if (object.head.variant !== variantOf(object.head.varies, request.headers)) continue;
      this.#open.use(object);
      return object;
    }
    return undefined;
  }

  /** The objects of a URL, newest first, under the present rules. Purged and misjudged ones go when they are met here. */
  variants({ hash, service, key, settings }: CacheRequest): OpenObject[] {
    const variants: OpenObject[] = [];
    for (let object = this.#lists.get(hash); object; object = object.next) {
      if (!isOpen(object) || object.head.target !== key || object.head.service !== service.id) continue;
      // A head without a length is still being written to.
      if (object.head.length !== undefined) object.head = withRules(object.head, settings);
      if (this.purges.covers(object.head) || isMisjudged(object.head)) this.remove(object);
      else variants.push(object);
    }
    return variants;
  }

  /**
   * The object for a response that has begun to arrive: the stored one if that is the same version, and otherwise
   * a new one in its place. Unless `cacheable`, the new one is not listed. The caller must `unpin` it.
   */
  adopt(request: CacheRequest, head: Head, content: number, cacheable: boolean): OpenObject {
    const stored = cacheable ? this.find(request) : undefined;
    if (
      stored &&
      head.version &&
      stored.head.version === head.version &&
      stored.head.variant === head.variant
    ) {
      this.pin(stored);
      if (head.bornAt + DATE_RESOLUTION_MS > stored.head.bornAt) this.renew(stored, head);
      return stored;
    }
    if (stored) this.remove(stored);
    const object = new StoredObject(request.hash, ++this.#lastSerial, content, positionOf(request));
    this.pin(object);
    if (cacheable) {
      for (const oldest of this.variants(request).slice(MAX_VARIANTS - 1)) this.remove(oldest);
      const alike = this.#listOf(request.hash).filter((other) => isDerived(other.head) === isDerived(head));
      if (alike.length < (isDerived(head) ? MAX_DERIVED : MAX_LIST_LENGTH)) this.#list(object);
    }
    return this.renew(object, head);
  }

  /** Lists slices whose files are another worker's. */
  borrow(request: CacheRequest, head: Head, { serial, content, slices }: BorrowedFiles): OpenObject {
    const known = this.bySerial(request.hash, serial);
    const object = known ?? this.#list(new StoredObject(request.hash, serial, content, positionOf(request)));
    for (const { index, length, throughput, stamp } of slices) {
      if (object.slice(index)) continue;
      const slice = new Slice(object, index, length, this.slices.sizeOf(length), throughput);
      [slice.state, slice.stamp] = ['saved', stamp];
      object.attach(slice);
    }
    return this.renew(object, head);
  }

  /** Every listed object. The store may change between steps. */
  *objects(): Generator<StoredObject> {
    for (const hash of this.#lists.keys()) yield* this.#listOf(hash);
  }

  /** An object's head, if it can be read, without giving it room in memory. */
  async peekHead(object: StoredObject): Promise<Head | undefined> {
    if (object.head) return object.head;
    const [slice] = object.slices();
    return slice && readHead(this.disk.pathOf(slice), slice.length).catch(() => undefined);
  }

  bySerial(hash: number, serial: number): StoredObject | undefined {
    return this.#listOf(hash).find((object) => object.serial === serial);
  }

  /** Gives an object a newer head. Its files keep the old one, which at worst costs a revalidation. */
  renew(object: StoredObject, head: Head): OpenObject {
    this.#close(object);
    this.#countHead(weightOf(head));
    while (this.#headBytes > this.#maxHeadBytes) {
      const victim = this.#open.victim(isBusy);
      if (!victim) break;
      this.#close(victim);
    }
    this.#open.add(object);
    return Object.assign(object, { head });
  }

  isListed(object: StoredObject): boolean {
    return this.#listOf(object.hash).includes(object);
  }

  pin(object: StoredObject): void {
    object.pins++;
  }

  unpin(object: StoredObject): void {
    if (--object.pins > 0) return;
    if (object.isEmpty || object.head?.length === undefined || !this.isListed(object)) this.remove(object);
    else for (const slice of object.slices()) if (slice.state === 'loose') this.slices.drop(slice);
  }

  remove(object: StoredObject): void {
    const before = this.#listOf(object.hash).find(({ next }) => next === object);
    if (before) before.next = object.next;
    else if (this.#lists.get(object.hash) === object) this.#startList(object.hash, object.next);
    if (object.pins > 0) return;
    for (const slice of object.slices()) this.slices.drop(slice);
    this.#close(object);
  }

  /** Removes every variant of a URL, and all that was derived from them. */
  async invalidate(request: CacheRequest): Promise<void> {
    await this.loadHeads(request);
    for (const object of this.#listOf(request.hash)) {
      const { service, target } = object.head ?? {};
      if (service === request.service.id && target?.split(DERIVED_MARK)[0] === request.key)
        this.remove(object);
    }
  }

  #list(object: StoredObject): StoredObject {
    object.next = this.#lists.get(object.hash);
    this.#lists.set(object.hash, object);
    return object;
  }

  #startList(hash: number, first: StoredObject | undefined): void {
    if (first) this.#lists.set(hash, first);
    else this.#lists.delete(hash);
  }

  #listOf(hash: number): StoredObject[] {
    const list: StoredObject[] = [];
    for (let object = this.#lists.get(hash); object; object = object.next) list.push(object);
    return list;
  }

  #close(object: StoredObject): void {
    if (object.head && this.#open.delete(object)) this.#countHead(-weightOf(object.head));
    object.head = undefined;
  }

  #countHead(bytes: number): void {
    this.#headBytes += bytes;
    this.slices.memory.setAsideBytes = Math.max(0, this.#headBytes - FREE_HEADS_BYTES);
  }

  /** Tries the last slice first: only that one knows a length that was not announced. */
  async #loadHead(object: StoredObject): Promise<void> {
    for (const slice of object.slices().sort((a, b) => b.index - a.index)) {
      try {
        const head = await readHead(this.disk.pathOf(slice), slice.length);
        if (object.head || object.isEmpty) return;
        if (head.length === undefined || this.#isSuperseded(object, head)) this.remove(object);
        else this.renew(object, withCurrentLifetime(head));
        return;
      } catch (error) {
        this.slices.dropUnreadable(slice, error);
      }
    }
  }

  /** A crash can leave an object's files beside those of its replacement. */
  #isSuperseded({ hash, serial }: StoredObject, { service, target, variant }: Head): boolean {
    return this.#listOf(hash).some(
      (other) =>
        other.serial > serial &&
        other.head?.target === target &&
        other.head.service === service &&
        other.head.variant === variant,
    );
  }
}

/** Sorts plain numbers, each an age with a position in its low bits: ten times faster than comparing slices. */
function* oldestFirst(slices: Slice[], lastSerial: number): Generator<Slice> {
  const { length } = slices;
  const scale = Math.min(1, 2 ** 52 / length / lastSerial);
  const keys = new Float64Array(
    slices.map(({ object }, at) => Math.floor(object.serial * scale) * length + at),
  );
  for (const key of keys.sort()) yield slices[key % length] as Slice;
}

/** A head can't leave memory before there is a file to read it from. */
function isBusy(object: StoredObject): boolean {
  return object.pins > 0 || object.slices().some(({ state }) => state !== 'saved');
}

/** About what a head takes in memory, with the header lines that are made from it. */
function weightOf({ target, headers }: Head): number {
  let bytes = 1536 + 2 * target.length;
  for (const name in headers) bytes += 64 + 2 * (name.length + (headers[name] as string).length);
  return bytes;
}

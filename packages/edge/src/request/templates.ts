// The templates of one process, and the bodies that wait to become one. All of their bytes are blocks of the memory
// budget. A template goes by a digest of its body, so no purge or update can outdate it.
import { createHash } from 'node:crypto';
import { offload } from '../concurrency/offload.ts';
import { HttpError } from '../http/errors.ts';
import { draftStep } from '../media/edit-playlist.ts';
import { dependsOnQuery } from '../media/hls-variables.ts';
import { type BodyEdit, MAX_HELD_BYTES } from '../media/response-filter.ts';
import { type Template, templateStep } from '../media/template.ts';
import { discard } from '../store/discard.ts';
import type { Head } from '../store/head.ts';
import { type Block, LEAST_BUDGET_BYTES, type Memory } from '../store/memory.ts';

const SHARE_OF_BUDGET = 0.5;
const SHORT_BYTES = 64 * 1024;
const MAX_TEMPLATES = 4096;
/** How long a template outlives its last viewer, at least. */
const IDLE_MS = 30_000;
const FIRST_BLOCK_BYTES = 4096;

/** How a template is made from a body. */
type Recipe = Pick<BodyEdit, 'steps' | 'encoding' | 'query'>;

/** What is known of a body once all of it has been read. */
interface Fingerprint {
  digest: string;
  dependsOnQuery: boolean;
}

/** A body on its way in. The viewers of one object share it, and whichever is ahead adds to it. */
export class Source {
  block: Block | undefined;
  length = 0;
  users = 0;
  fingerprint: Fingerprint | undefined;
  readonly hash = createHash('sha256');
  readonly head: Head | undefined;

  constructor(head: Head | undefined) {
    this.head = head;
  }

  get bytes(): Buffer {
    return this.block?.bytes.subarray(0, this.length) ?? Buffer.alloc(0);
  }
}

export interface Entry {
  template: Promise<Template>;
  block: Block | undefined;
  users: number;
  usedAt: number;
}

export class Templates {
  readonly #memory: Memory;
  readonly #maxBytes: number;
  /** The least lately used come first. */
  readonly #entries = new Map<string, Entry>();
  readonly #sources = new WeakMap<Head, Source>();
  readonly #fingerprints = new WeakMap<Head, Fingerprint>();
  #bytes = 0;
  #sweep: NodeJS.Timeout | undefined;

  /** `budget` is the process's share of --memory. */
  constructor(memory: Memory, budget: number) {
    this.#memory = memory;
    this.#maxBytes = Math.max(LEAST_BUDGET_BYTES, budget) * SHARE_OF_BUDGET;
  }

  /** Whether a body of this length could be taken in now. */
  hasRoomFor(length: number): boolean {
    const fits = () => this.#bytes + length <= this.#maxBytes;
    this.#dropIdle(fits);
    // A crowd on one long playlist must not shut out the short ones, nor a small budget any length.
    const isExempt = length <= SHORT_BYTES || this.#bytes <= this.#maxBytes / 4;
    return (fits() || isExempt) && this.#memory.makeRoom(length);
  }

  /** The template for a stored object, if its body need not be read for it. The caller must `leave` it. */
  find(head: Head, recipe: Recipe): Entry | undefined {
    const fingerprint = this.#fingerprints.get(head);
    return fingerprint && this.#use(keyOf(fingerprint, recipe));
  }

  /** Where the body with this head is gathered. The caller must `close` it. */
  open(head: Head | undefined): Source {
    const source = (head && this.#sources.get(head)) ?? new Source(head);
    if (head) this.#sources.set(head, source);
    source.users++;
    return source;
  }

  /** Copies what the source lacks of `bytes`, which lie at `position` in the body. */
  add(source: Source, position: number, bytes: Buffer): void {
    const end = position + bytes.length;
    if (end <= source.length) return;
    if (Math.max(end, source.head?.length ?? 0) > MAX_HELD_BYTES)
      throw new HttpError('playlist-unusable', `the playlist is longer than ${MAX_HELD_BYTES} bytes`);
    if (!source.block || end > source.block.bytes.length) {
      const guess = Math.min(MAX_HELD_BYTES, Math.max(FIRST_BLOCK_BYTES, 2 * end));
      const larger = this.#allocate(Math.max(end, source.head?.length ?? guess));
      source.bytes.copy(larger.bytes);
      this.#release(source);
      source.block = larger;
    }
    const added = bytes.subarray(source.length - position);
    source.length += added.copy(source.block.bytes, source.length);
    source.hash.update(added);
  }

  close(source: Source): void {
    if (--source.users > 0) return;
    if (source.head) this.#sources.delete(source.head);
    this.#release(source);
  }

  /** The template for a source that is complete. The caller must `leave` it. */
  make(source: Source, recipe: Recipe): { entry: Entry; isReused: boolean } {
    source.fingerprint ??= {
      digest: source.hash.digest('base64'),
      dependsOnQuery: recipe.encoding !== undefined || dependsOnQuery(source.bytes),
    };
    if (source.head) this.#fingerprints.set(source.head, source.fingerprint);
    const key = keyOf(source.fingerprint, recipe);
    const known = this.#use(key);
    if (known) return { entry: known, isReused: true };

    this.#dropIdle(() => this.#entries.size < MAX_TEMPLATES);
    const template = this.#edit(source, recipe).then((made) => this.#keep(entry, made));
    // The edit is a user too. A playlist that is refused stays so, but an edge that was busy tries again.
    const entry: Entry = { template, block: undefined, users: 2, usedAt: 0 };
    template
      .catch((error) => error.status === 502 || this.#entries.delete(key))
      .finally(() => this.leave(entry));
    this.#entries.set(key, entry);
    return { entry, isReused: false };
  }

  leave(entry: Entry): void {
    entry.users--;
    entry.usedAt = performance.now();
    this.#sweep ??= setTimeout(() => this.#dropOld(), IDLE_MS).unref();
  }

  async #edit(source: Source, { steps, encoding, query = '' }: Recipe): Promise<Template> {
    const first = draftStep(encoding, source.fingerprint?.dependsOnQuery ? query : '');
    source.users++;
    try {
      return await offload(
        this.#memory,
        source.bytes,
        [first, ...steps, templateStep],
        encoding ? MAX_HELD_BYTES : source.length,
      );
    } finally {
      this.close(source);
    }
  }

  /** Moves a template into a block. */
  #keep(entry: Entry, made: Template): Template {
    const { holes, text } = made;
    entry.block = this.#allocate(holes.byteLength + text.length);
    const { bytes } = entry.block;
    const kept = {
      ...made,
      holes: new Uint32Array(bytes.buffer, bytes.byteOffset, holes.length),
      text: bytes.subarray(holes.byteLength),
    };
    kept.holes.set(holes);
    kept.text.set(text);
    discard(Buffer.from(text.buffer));
    return kept;
  }

  #use(key: string): Entry | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    entry.users++;
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry;
  }

  #allocate(size: number): Block {
    const block = this.hasRoomFor(size) && this.#memory.allocate(size);
    if (!block) throw new HttpError('out-of-memory', 'the memory for edited playlists is in use');
    this.#bytes += size;
    return block;
  }

  #release(holder: Source | Entry): void {
    if (!holder.block) return;
    this.#bytes -= holder.block.bytes.length;
    this.#memory.release(holder.block);
    holder.block = undefined;
  }

  #dropIdle(isEnough: (next: Entry) => boolean): void {
    for (const [key, entry] of this.#entries) {
      if (entry.users > 0) continue;
      if (isEnough(entry)) return;
      this.#entries.delete(key);
      this.#release(entry);
    }
  }

  #dropOld(): void {
    this.#dropIdle(({ usedAt }) => performance.now() - usedAt < IDLE_MS);
    this.#sweep = this.#entries.size > 0 ? this.#sweep?.refresh() : undefined;
  }
}

function keyOf({ digest, dependsOnQuery }: Fingerprint, { steps, encoding, query }: Recipe): string {
  const calls = steps.map(({ run, options }) => [run.name, options]);
  return digest + JSON.stringify([encoding, dependsOnQuery && query, calls]);
}

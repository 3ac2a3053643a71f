// Which segments follow which, by the playlists that viewers have lately used.
import { InputError, type Playlist, pathOf, type Rendition, readPlaylist } from '@colorcdn/core';
import { LRUCache } from 'lru-cache';
import type { Span } from '../../http/ranges.ts';
import { Imports } from './imports.ts';
import type { Observation, SegmentHint } from './observation.ts';
import { ownTarget, type Source, urlOf } from './targets.ts';

/** About what the index may take. Past it, the playlists unused for longest go. */
const MAX_BYTES = 96 * 2 ** 20;
const ENTRY_BYTES = 256;
const MAX_WAITING = 4096;
const WAITING_MS = 30_000;
const RELIST_MS = 500;

/** The whole of an object, or a range of it. */
export interface SegmentRef {
  target: string;
  range?: Span | undefined;
}

export interface IndexUpdate {
  /** Where the playlist's segments are. */
  folders: string[];
  /** The master playlist that it imports variables from. */
  master: string | undefined;
  /** Earlier observations that have more to follow now. */
  resumed: Observation<SegmentHint>[];
}

interface Entry extends SegmentRef {
  isInitialization: boolean;
  next: Entry | undefined;
}

interface Known {
  source: Source;
  stamp: string;
  /** By target. Byte ranges share one. */
  entries: Map<string, Entry[]>;
  weight: number;
  /** Kept if the segments go by the clock, and so change while the text doesn't. */
  bytes: Buffer | undefined;
  listedAt: number;
  /** The master playlist that it imports variables from. */
  master?: string | undefined;
}

/** Low-latency reloads of a playlist differ in these parameters only. */
export const playlistTarget = (target: string): string =>
  target.replace(/(?<=[?&])_HLS_\w+=[^&]*&?/g, '').replace(/[?&]$/, '');

export const folderOf = (target: string): string => target.slice(0, pathOf(target).lastIndexOf('/') + 1);

const nameOf = ({ service, target }: Source): string => `${service} ${playlistTarget(target)}`;

export class SegmentIndex {
  readonly #playlists = new LRUCache<string, Known>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ weight }) => Math.min(weight, MAX_BYTES),
    dispose: (known) => this.#unlist(known),
  });
  readonly #bySegment = new Map<string, Known>();
  /** Observations that ran past what was known: a live playlist grows, and a viewer may be quicker than its reading. */
  readonly #waiting = new LRUCache<string, Observation<SegmentHint>>({ max: MAX_WAITING, ttl: WAITING_MS });
  readonly #imports = new Imports<{ source: Source; stamp: string; bytes: Buffer }>();

  /** Without a `stamp`, any version will do. */
  knows(source: Source, stamp?: string): boolean {
    const known = this.#playlists.peek(nameOf(source));
    return known !== undefined && (stamp ?? known.stamp) === known.stamp;
  }

  /** Throws an InputError if the playlist is unsound, and then knows it as empty. */
  learn(source: Source, stamp: string, bytes: Buffer): IndexUpdate {
    const { entries, master } = this.#list(source, stamp, bytes);
    const resumed = [...this.#waiting.entries()].filter(([segment, { service, target }]) => {
      const known = service === source.service ? this.#bySegment.get(segment) : undefined;
      return known !== undefined && (entries.has(target) || known.master === source.target);
    });
    for (const [segment] of resumed) this.#waiting.delete(segment);
    return {
      folders: [...new Set([...entries.keys()].map(folderOf))],
      master,
      resumed: resumed.map(([, each]) => each),
    };
  }

  /** Up to `count` segments. Nothing if no playlist is known to list this one. */
  after(
    observation: Observation<SegmentHint>,
    count: number,
  ): { next: SegmentRef[]; isRange: boolean } | undefined {
    const entry = this.#find(observation);
    // A player that seeks or switches rendition fetches this first, and then anything but the first segment.
    if (entry?.isInitialization) return { next: [], isRange: true };
    const next: SegmentRef[] = [];
    for (let each = entry?.next; each && next.length < count; each = each.next) {
      next.push({ target: each.target, range: each.range });
    }
    if (next.length < count) this.#waiting.set(`${observation.service} ${observation.target}`, observation);
    return entry && { next, isRange: entry.range !== undefined };
  }

  #find({ service, target, end }: Observation<SegmentHint>): Entry | undefined {
    let known = this.#bySegment.get(`${service} ${target}`);
    if (!known) return undefined;
    if (known.bytes && Date.now() - known.listedAt > RELIST_MS) {
      known = this.#list(known.source, known.stamp, known.bytes);
    }
    // This counts as a use.
    this.#playlists.get(nameOf(known.source));
    return known.entries
      .get(target)
      ?.find(({ range }) => !range || (end && range.start < end && end <= range.end));
  }

  #list(source: Source, stamp: string, bytes: Buffer): Known {
    const listedAt = Date.now();
    const known: Known = { source, stamp, entries: new Map(), weight: 4096, bytes: undefined, listedAt };
    const master = this.#imports.masterOf(nameOf(source), { source, stamp, bytes });
    known.master = master?.target;
    try {
      const playlist = readPlaylist(bytes, urlOf(source), listedAt, master?.variables);
      const { renditions, followsClock } = playlist;
      if (!master) this.#export(source, playlist);
      if (followsClock) [known.bytes, known.weight] = [bytes, known.weight + bytes.length];
      chain(renditions, known);
    } finally {
      this.#remember(known);
    }
    return known;
  }

  /** Hands a master playlist's variables to its variants. */
  #export(source: Source, { variants, variables }: Playlist): void {
    if (!variables) return;
    const names = variants
      .flatMap((url) => ownTarget(url, url, source) ?? [])
      .map((target) => nameOf({ ...source, target }));
    for (const variant of this.#imports.define({ target: source.target, variables }, names)) {
      try {
        this.#list(variant.source, variant.stamp, variant.bytes);
      } catch (error) {
        // A variant's fault is not its master's.
        if (!(error instanceof InputError)) throw error;
      }
    }
  }

  #remember(known: Known): void {
    this.#playlists.set(nameOf(known.source), known);
    for (const target of known.entries.keys())
      this.#bySegment.set(`${known.source.service} ${target}`, known);
  }

  #unlist(known: Known): void {
    for (const target of known.entries.keys()) {
      const key = `${known.source.service} ${target}`;
      if (this.#bySegment.get(key) === known) this.#bySegment.delete(key);
    }
  }
}

/** A representation goes on in the next period, if that has one with its id. */
function chain(renditions: Rendition[], known: Known): void {
  const lastOf = new Map<string, Entry>();
  for (const { name, segments } of renditions) {
    for (const { url, range, isInitialization = false } of segments) {
      const target = ownTarget(url, url, known.source);
      if (!target) continue;
      const entry: Entry = { target, range, isInitialization, next: undefined };
      const [last, namesakes] = [lastOf.get(name), known.entries.get(target)];
      if (last) last.next = entry;
      lastOf.set(name, entry);
      if (namesakes) namesakes.push(entry);
      else known.entries.set(target, [entry]);
      known.weight += ENTRY_BYTES + url.length + target.length;
    }
  }
}

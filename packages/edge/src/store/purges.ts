// A purge removes nothing when it arrives. Each object carries the newest purge that it has outlived, and is held
// against the later ones when it is next asked for. So a purge takes constant time, and covers fills in progress.
import { join } from 'node:path';
import { unescape as decode } from 'node:querystring';
import {
  type HeartbeatReply,
  MAX_PURGES_PER_HEARTBEAT,
  messageOf,
  type Purge,
  pathOf,
  purgeSchema,
  type QueryRule,
  targetOfKey,
  withKeyedQuery,
} from '@colorcdn/core';
import { type Logger, StoredFile } from '@colorcdn/runtime';
import { z } from 'zod';
import type { CacheRequest } from '../http/cache-request.ts';
import { DERIVED_MARK, type Head } from './head.ts';

const FORMAT = 1;
/** Past either limit the oldest purges are forgotten, and objects unused since before them count as purged. */
const MAX_PURGES = 20_000;
const MAX_PURGE_TEXT = 4 * 2 ** 20;

const savedSchema = z.object({ seq: z.int(), floor: z.int(), purges: z.array(purgeSchema) });

type Batch = Pick<HeartbeatReply, 'purges' | 'purgeFloor'>;
type Subject = Pick<Head, 'service' | 'target' | 'query' | 'headers' | 'purgeSeq'>;

export class Purges {
  /** Of the newest purge applied. */
  seq = 0;
  readonly #file: StoredFile<z.output<typeof savedSchema>>;
  /** The newest purge of each scope, oldest first. */
  readonly #byScope = new Map<string, Purge>();
  /** The lengths of the purged prefixes, which spare trying every prefix of a target. */
  readonly #prefixLengths = new Set<number>();
  /** By service and path, the purges that also name a query. A rule may leave some of that out of the key. */
  readonly #withQuery = new Map<string, Set<Purge>>();
  readonly #lastByTag = new Map<string, number>();
  readonly #readOnly: boolean;
  #floor = 0;
  #text = 0;
  #savedSeq = 0;

  /** With `readOnly`, another process writes the file. */
  constructor(dataDir: string, readOnly = false) {
    this.#readOnly = readOnly;
    this.#file = new StoredFile(join(dataDir, 'purges.json'), FORMAT, savedSchema);
  }

  /** Without the file, the controller sends its whole log again. */
  async load(logger: Logger): Promise<void> {
    const saved = await this.#file.read().catch((error) => void logger.warn(`ignoring ${messageOf(error)}`));
    if (!saved) return;
    this.apply({ purges: saved.purges, purgeFloor: saved.floor });
    this.seq = this.#savedSeq = saved.seq;
  }

  async save(): Promise<void> {
    const { seq } = this;
    if (seq === this.#savedSeq || this.#readOnly) return;
    await this.#file.write({ seq, floor: this.#floor, purges: [...this.#byScope.values()] });
    this.#savedSeq = seq;
  }

  /** What a peer needs that has applied the purges up to `seq`. */
  after(seq: number): Batch {
    const later = seq < this.seq ? [...this.#byScope.values()].filter((purge) => purge.seq > seq) : [];
    return { purges: later.slice(0, MAX_PURGES_PER_HEARTBEAT), purgeFloor: this.#floor };
  }

  /** Batches may overlap, since they come from peers too. */
  apply({ purges, purgeFloor }: Batch): void {
    if (purgeFloor > this.seq) this.seq = this.#floor = purgeFloor;
    for (const purge of purges) if (purge.seq > this.seq) this.#add(purge);
    for (const [scope, { seq }] of this.#byScope) {
      if (this.#byScope.size <= MAX_PURGES && this.#text <= MAX_PURGE_TEXT) break;
      this.#forget(scope);
      this.#floor = Math.max(this.#floor, seq);
    }
  }

  /** Whether a purge has removed the object. If none has, the object is marked as having outlived them all. */
  covers(subject: Subject): boolean {
    const { service, target, query, headers, purgeSeq } = subject;
    if (purgeSeq >= this.seq) return false;
    const words = `${headers['surrogate-key'] ?? ''} ${headers['cache-tag'] ?? ''}`;
    const tags = [...words.split(/[\s,]+/), ...(headers['surrogate-key']?.split(/\s+/) ?? [])];
    const isTagged = tags.some((tag) => this.#seqOf(service, 'tag', tag) > purgeSeq);
    const isNamed = (name: string) => this.#coversKey(service, name, query, purgeSeq);
    if (isTagged || target.split(DERIVED_MARK).some(isNamed)) return true;
    subject.purgeSeq = this.seq;
    return false;
  }

  /** The same for a fill whose head, and so whose tags, are still unknown. */
  mayCover({ service, key, settings }: CacheRequest, purgeSeq: number): boolean {
    if (purgeSeq >= this.seq) return false;
    return (
      (this.#lastByTag.get(service.id) ?? 0) > purgeSeq ||
      this.#coversKey(service.id, key, settings.query, purgeSeq)
    );
  }

  /** A purge holds for every partition. A prefix that ends in a query takes the whole path, if a rule orders that. */
  #coversKey(service: string, key: string, query: QueryRule | undefined, purgeSeq: number): boolean {
    const target = targetOfKey(key);
    if (this.#coversTarget(service, target, purgeSeq)) return true;
    if (!query) return false;
    const keyed = (text: string) => decode(withKeyedQuery(text, query));
    return [...(this.#withQuery.get(placeOf(service, target)) ?? [])].some(
      ({ seq, path }) => seq > purgeSeq && (path === undefined || keyed(path) === keyed(target)),
    );
  }

  /** Paths are compared decoded, since an operator may not spell one as players do. */
  #coversTarget(service: string, target: string, purgeSeq: number): boolean {
    const plain = decode(target);
    const isNewer = (kind: string, text: string) => this.#seqOf(service, kind, text) > purgeSeq;
    if (
      purgeSeq < this.#floor ||
      isNewer('path', plain) ||
      isNewer('path', decode(target.split('?')[0] ?? ''))
    ) {
      return true;
    }
    return [...this.#prefixLengths].some((length) => isNewer('prefix', plain.slice(0, length)));
  }

  #seqOf(service: string, kind: string, text: string): number {
    return this.#byScope.get(`${service} ${kind} ${text}`)?.seq ?? 0;
  }

  #add(purge: Purge): void {
    const { service, path, prefix, tag, seq } = purge;
    const kind = tag ? 'tag' : prefix ? 'prefix' : 'path';
    // Header values reach us as Latin-1, whatever they were meant to be.
    const text = tag ? Buffer.from(tag).toString('latin1') : decode(prefix ?? path ?? '');
    const scope = `${service} ${kind} ${text}`;
    this.#forget(scope);
    this.#byScope.set(scope, purge);
    this.#text += scope.length;
    if (kind === 'prefix') this.#prefixLengths.add(text.length);
    const place = placeOfQuery(purge);
    if (place) this.#withQuery.set(place, (this.#withQuery.get(place) ?? new Set()).add(purge));
    if (kind === 'tag') this.#lastByTag.set(service, seq);
    this.seq = seq;
  }

  #forget(scope: string): void {
    const purge = this.#byScope.get(scope);
    if (!purge) return;
    this.#byScope.delete(scope);
    this.#text -= scope.length;
    const place = placeOfQuery(purge) ?? '';
    const alike = this.#withQuery.get(place);
    if (alike?.delete(purge) && alike.size === 0) this.#withQuery.delete(place);
  }
}

const placeOf = (service: string, target: string): string => `${service} ${decode(pathOf(target))}`;

function placeOfQuery({ service, path, prefix = path }: Purge): string | undefined {
  return prefix?.includes('?') ? placeOf(service, prefix) : undefined;
}

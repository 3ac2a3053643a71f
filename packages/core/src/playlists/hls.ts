// RFC 8216. Keys, low-latency parts and I-frame playlists are not listed.
import { InputError, quote } from '../input/errors.ts';
import { at, type Listing, type Segment, type Variables } from './listing.ts';

const ATTRIBUTE = /(?:^|,)\s*([A-Z0-9-]+)=(?:"([^"]*)"|([^,]*))/g;
const MAX_LINE_LENGTH = 16_384;

/** Lines end with "\n". */
export function listHls(text: string, url: string, listing: Listing, imports?: Variables): void {
  const reader = new HlsReader(url, listing, imports);
  for (let start = 0, number = 1; start < text.length; number++) {
    const end = text.indexOf('\n', start) + 1 || text.length;
    const line = text.slice(start, end).trim();
    if (line) at(`line ${number}`, () => reader.read(line));
    start = end;
  }
}

class HlsReader {
  readonly #url: string;
  readonly #listing: Listing;
  readonly #imports: Variables | undefined;
  /** What the tags so far say about the next URL line. */
  #next: { isVariant?: boolean; isGap?: boolean; range?: string } = {};
  #rangeEnd = 0;
  #lastMap = '';

  constructor(url: string, listing: Listing, imports: Variables | undefined) {
    this.#imports = imports;
    this.#url = url;
    this.#listing = listing;
  }

  read(line: string): void {
    const [, tag, value = ''] = /^#([^:]*):?(.*)$/s.exec(line) ?? [];
    if (tag !== undefined) this.#readTag(tag, value);
    else this.#readUrl(this.#resolve(line));
  }

  #readTag(tag: string, value: string): void {
    if (tag === 'EXT-X-STREAM-INF') this.#next.isVariant = true;
    else if (tag === 'EXT-X-GAP') this.#next.isGap = true;
    else if (tag === 'EXT-X-BYTERANGE') this.#next.range = value;
    else if (tag === 'EXT-X-DEFINE') this.#define(attributesOf(value));
    else if (tag === 'EXT-X-MEDIA') {
      const { URI } = attributesOf(value);
      if (URI) this.#listing.addVariant(this.#resolve(URI));
    } else if (tag === 'EXT-X-MAP' && value !== this.#lastMap) {
      const { URI, BYTERANGE } = attributesOf(value);
      if (!URI) throw new InputError('EXT-X-MAP has no URI');
      this.#lastMap = value;
      this.#addSegment(this.#resolve(URI), rangeOf(BYTERANGE, 0), true);
    }
  }

  #readUrl(url: string): void {
    const range = rangeOf(this.#next.range, this.#rangeEnd);
    if (this.#next.isVariant) this.#listing.addVariant(url);
    else if (!this.#next.isGap) this.#addSegment(url, range);
    this.#rangeEnd = range?.end ?? 0;
    this.#next = {};
  }

  #addSegment(url: string, range: Segment['range'], isInitialization = false): void {
    if (this.#listing.renditions.length === 0) this.#listing.beginRendition(this.#url);
    this.#listing.addSegment(url, range, isInitialization);
  }

  #define({ NAME, VALUE, QUERYPARAM, IMPORT }: Record<string, string | undefined>): void {
    if (QUERYPARAM) this.#listing.willRead(this.#url.length);
    const name = NAME ?? QUERYPARAM ?? IMPORT;
    const given = IMPORT ? this.#imports?.get(IMPORT) : VALUE;
    const value = QUERYPARAM ? new URL(this.#url).searchParams.get(QUERYPARAM) : given;
    if (name && typeof value === 'string') this.#listing.variables.set(name, value);
  }

  #resolve(reference: string): string {
    let length = reference.length;
    const plain = reference.replace(/\{\$([\w-]+)\}/g, (_, name: string) => {
      const value = this.#listing.variables.get(name);
      if (value === undefined) throw new InputError(`the variable ${quote(name)} has no value here`);
      length += value.length;
      checkLength(length);
      return value;
    });
    return this.#listing.resolve(plain, this.#url);
  }
}

function checkLength(length: number): void {
  if (length > MAX_LINE_LENGTH) throw new InputError(`longer than ${MAX_LINE_LENGTH} characters`);
}

function attributesOf(list: string): Record<string, string | undefined> {
  checkLength(list.length);
  return Object.fromEntries(
    [...list.matchAll(ATTRIBUTE)].map(([, name, quoted, bare]) => [name, quoted ?? bare]),
  );
}

/** A range without an offset starts at `usualStart`. */
function rangeOf(text: string | undefined, usualStart: number): Segment['range'] {
  if (text === undefined) return undefined;
  const [, length, offset] = /^(\d{1,15})(?:@(\d{1,15}))?$/.exec(text.trim()) ?? [];
  if (!length) throw new InputError(`${quote(text)} is not a byte range`);
  const start = Number(offset ?? usualStart);
  return { start, end: start + Number(length) };
}

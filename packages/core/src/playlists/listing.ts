import { isLegible, NOT_UTF8 } from '../input/code-page.ts';
import { InputError, quote } from '../input/errors.ts';

export const MAX_PLAYLIST_BYTES = 8 * 2 ** 20;
const MAX_RENDITIONS = 1000;
const MAX_SEGMENTS = 200_000;
const MAX_URL_LENGTH = 8192;
const MAX_URL_TEXT = 32 * 2 ** 20;
/** Characters read, each time again where a base, template, timeline or variable is used again. */
const MAX_READING = 96 * 2 ** 20;
const LEAST_READING = 64;

export interface Segment {
  url: string;
  /** `end` is the first byte after it. */
  range?: { start: number; end: number };
  isInitialization?: true;
}

export interface Rendition {
  /** The URL of an HLS media playlist, or the id of a DASH representation. */
  name: string;
  /** In playing order, each initialization segment before the first that needs it. */
  segments: Segment[];
}

/** The values of HLS variables, by name. */
export type Variables = ReadonlyMap<string, string>;

export interface Playlist {
  /** The media playlists that an HLS master playlist names. Each must be read for its rendition. */
  variants: string[];
  renditions: Rendition[];
  /** At another time the same text would list other segments. */
  followsClock: boolean;
  /** What an HLS master playlist defines for its variants to import, if anything. */
  variables?: Variables;
}

/** Gathers what a playlist names, within the limits. */
export class Listing {
  readonly renditions: Rendition[] = [];
  readonly variants = new Set<string>();
  readonly variables = new Map<string, string>();
  followsClock = false;
  #segments = 0;
  #text = 0;
  #reading = 0;

  /** Call it before each piece of work that a playlist can have repeated for less than its length. */
  willRead(characters = 0): void {
    this.#reading += LEAST_READING + characters;
    if (this.#reading > MAX_READING)
      throw new InputError(`it stands for more than ${MAX_READING} bytes of text`);
  }

  resolve(reference: string, base: string): string {
    this.willRead(reference.length + base.length);
    if (!isLegible(reference)) throw new InputError(NOT_UTF8);
    const url = URL.parse(reference, base)?.href;
    if (!url) throw new InputError(`${quote(reference)} is not a URL`);
    if (url.length > MAX_URL_LENGTH) throw new InputError(`a URL is longer than ${MAX_URL_LENGTH} bytes`);
    return url;
  }

  addVariant(url: string): void {
    this.variants.add(url);
    this.#checkRenditions();
  }

  beginRendition(name: string): void {
    this.renditions.push({ name, segments: [] });
    this.#checkRenditions();
  }

  addSegment(url: string, range: Segment['range'], isInitialization = false): void {
    if (++this.#segments > MAX_SEGMENTS) throw new InputError(`more than ${MAX_SEGMENTS} segments`);
    this.#text += url.length;
    if (this.#text > MAX_URL_TEXT) throw new InputError(`more than ${MAX_URL_TEXT} bytes of segment URLs`);
    this.renditions
      .at(-1)
      ?.segments.push({ url, ...(range && { range }), ...(isInitialization && { isInitialization }) });
  }

  #checkRenditions(): void {
    if (this.variants.size + this.renditions.length > MAX_RENDITIONS) {
      throw new InputError(`more than ${MAX_RENDITIONS} renditions`);
    }
  }
}

/** Puts `place` in front of the message of an InputError. */
export function at<Result>(place: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${place}: ${error.message}`) : error;
  }
}

// What the origin has. The bytes of any version of any file can be had again, so viewers can check old copies too.
import { bytesOf } from '../kit/origin.ts';
import type { Dice } from './dice.ts';

const KIB = 1024;
const NOISE = bytesOf('noise', 16 * KIB * KIB);
/** A prime, so that no slice of one version lines up with a slice of another. */
const VERSION_STRIDE = 7919;

export class File {
  readonly path: string;
  /** Its `Surrogate-Key`, which a few files share. */
  readonly tag: string;
  readonly maxAge: number;
  /** The same in every version, so that only the validator tells them apart. */
  readonly size: number;
  version = 1;
  /** Finished purges have removed every version below this one. */
  oldestAllowed = 1;
  /** When the origin last failed a fetch of it. */
  failedAt = -Infinity;
  /** In the noise. */
  readonly #place: number;
  readonly #text: ((version: string) => string) | undefined;

  constructor(path: string, tag: string, content: number | ((version: string) => string), maxAge = 3600) {
    this.path = path;
    this.#place = bytesOf(path, 4).readUInt32BE();
    this.tag = tag;
    this.maxAge = maxAge;
    this.#text = typeof content === 'number' ? undefined : content;
    this.size = typeof content === 'number' ? content : this.bytes(1).length;
  }

  bytes(version: number): Buffer {
    if (this.#text) return Buffer.from(this.#text(String(version).padStart(9, '0')));
    const start = (this.#place + version * VERSION_STRIDE) % (NOISE.length - this.size);
    return NOISE.subarray(start, start + this.size);
  }
}

const many = <Item>(count: number, make: (index: number) => Item) =>
  Array.from({ length: count }, (_, index) => make(index));

/** A playlist, then its segments. */
function show(dice: Dice, name: string): File[] {
  const segments = many(16, (at) => new File(`/${name}/${at}.ts`, name, dice.between(2 * KIB, 12 * KIB)));
  const lines = segments.map((_, at) => `#EXTINF:2,\n${at}.ts\n`).join('');
  const text = (version) => `#EXTM3U\n# ${version}\n#EXT-X-TARGETDURATION:2\n${lines}#EXT-X-ENDLIST\n`;
  return [new File(`/${name}/index.m3u8`, name, text), ...segments];
}

/** A page, then its images. */
function page(dice: Dice, name: string): File[] {
  const images = many(4, (at) => new File(`/${name}/${at}.png`, name, dice.between(1, 8 * KIB)));
  const text = (version) => `<!-- ${version} -->${images.map(({ path }) => `<img src="${path}">`).join('')}`;
  return [new File(`/${name}/index.html`, name, text), ...images];
}

/** Some are large enough for sendfile, and some so short-lived that they are forever being revalidated. */
function clip(dice: Dice, index: number): File {
  const size = index % 20 === 3 ? dice.between(64 * KIB, 96 * KIB) : dice.between(1, 8 * KIB);
  return new File(`/clips/${index}.mp4`, `clips-${index >> 2}`, size, index % 30 === 1 ? 2 : 3600);
}

export function stockLibrary(dice: Dice) {
  const shows = many(60, (index) => show(dice, `show-${index}`));
  const pages = many(40, (index) => page(dice, `page-${index}`));
  const clips = many(1500, (index) => clip(dice, index));
  const films = many(
    5,
    (at) => new File(`/films/${at}.mp4`, `film-${at}`, dice.between(2100, 3300) * KIB + at),
  );
  const all = [shows, pages, clips, films].flat(2);
  return { shows, pages, clips, films, all, byPath: new Map(all.map((file) => [file.path, file])) };
}

export type Library = ReturnType<typeof stockLibrary>;

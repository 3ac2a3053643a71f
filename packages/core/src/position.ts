// How far into its content a slice lies: the number of its segment, or its own index in a file that is a whole content.
import type { Service } from './config/service.ts';
import { unitOf } from './content.ts';

/** Positions are counted in bands that double in width: 0, 1, 2 to 3, 4 to 7 and so on. */
export const BANDS = 31;
/** A higher number is a clock's reading or a hash, and tells nothing of a place in a title. */
export const MAX_POSITION = 2 ** (BANDS - 1) - 1;

export const bandOf = (position: number): number => 32 - Math.clz32(position);
export const startOfBand = (band: number): number => Math.floor(2 ** (band - 1));

/** A segment's number, `by-slice` for a file that is a content by itself, or undefined where the name doesn't say. */
export type FilePosition = number | 'by-slice' | undefined;

/** A word of a file name that counts: `42`, `seg42`. Not a rendition (`v1`, `720p`), nor a hash (`fa42`, `3f9b2`). */
const NUMBERED = /^(?![a-f]+\d|v\d)[a-z]*(\d+)$/i;

/** Reads the last number in the name of a path's file, as in `720p_00042.ts` and `seg-42-v1-a1.ts`. */
export function filePosition(service: Pick<Service, 'contentPattern'>, path: string): FilePosition {
  if (unitOf(service, path) === path) return 'by-slice';
  const words = path.slice(path.lastIndexOf('/') + 1).split(/[-_.=]/);
  const word = words.slice(0, -1).findLast((each) => NUMBERED.test(each));
  const number = Number(word && NUMBERED.exec(word)?.[1]);
  return number <= MAX_POSITION ? number : undefined;
}

export function slicePosition(file: FilePosition, sliceIndex: number): number | undefined {
  return file === 'by-slice' ? sliceIndex : file;
}

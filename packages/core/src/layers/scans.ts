// Finds where the scans of a progressive JPEG end (ITU-T T.81, annex B). It decodes nothing, and passes over each
// byte once.

const MAX_SEGMENTS = 4096;

const MARK = 0xff;
const PROGRESSIVE_FRAME = 0xc2;
const START_OF_IMAGE = 0xd8;
const END = 0xd9;
const START_OF_SCAN = 0xda;

/** After any whole scan, these bytes make a complete file. */
export const END_OF_IMAGE = Uint8Array.of(MARK, END);

const isRestart = (code: number): boolean => code >= 0xd0 && code <= 0xd7;
/** Three codes in the frames' range mean something else. */
const isFrame = (code: number): boolean => code >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(code);

/**
 * The offsets at which the file can be cut and still show the whole picture in color, from the first such scan to
 * the last. Nothing unless it is a complete progressive JPEG with Huffman coding, the kind that browsers read.
 */
export function scanEnds(file: Uint8Array): number[] | undefined {
  if (file[0] !== MARK || file[1] !== START_OF_IMAGE) return undefined;
  const ends: number[] = [];
  /** The components that no scan has yet given their average per block. Absent before the frame. */
  let blank: Set<number> | undefined;
  for (let at = 2, segments = 0; file[at] === MARK && segments < MAX_SEGMENTS; segments++) {
    while (file[at] === MARK) at++;
    const code = file[at++] ?? 0;
    if (code === END) return ends.length > 0 ? ends : undefined;
    const length = 256 * (file[at] ?? 0) + (file[at + 1] ?? 0);
    if (length < 2) return undefined;
    const segment = file.subarray(at + 2, at + length);
    at += length;
    if (isFrame(code)) {
      // A height of 0 is given later in the file.
      if (code !== PROGRESSIVE_FRAME || blank || !(segment[1] || segment[2])) return undefined;
      blank = new Set(segment.subarray(6).filter((_, place) => place % 3 === 0));
    } else if (code === START_OF_SCAN) {
      if (!blank) return undefined;
      for (const component of averagedBy(segment)) blank.delete(component);
      at = endOfCodedData(file, at);
      if (blank.size === 0) ends.push(at);
    }
  }
  return undefined;
}

/** The components of a scan of DC coefficients, and none for any other. */
function averagedBy(header: Uint8Array): Uint8Array {
  const end = 1 + 2 * (header[0] ?? 0);
  return header.subarray(1, header[end] === 0 ? end : 0).filter((_, place) => place % 2 === 0);
}

/** A call of `indexOf` for each mark would take a second on a file of nothing else. */
function endOfCodedData(file: Uint8Array, start: number): number {
  for (let at = start; at < file.length; at++) {
    if (file[at] !== MARK) continue;
    const code = file[at + 1] ?? 0;
    if (code !== 0 && code !== MARK && !isRestart(code)) return at;
  }
  return file.length;
}

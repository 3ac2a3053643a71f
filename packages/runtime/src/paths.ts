// A path reaches the origin as it was sent, and origins differ in how they read one.

const MAX_DECODINGS = 3;
const STEP_UP = /[/\\]\.\.[. ]*(?:$|[/\\;?#\p{Cc}])/u;
/** U+FFFD is what invalid UTF-8 decodes to, such as an overlong dot. */
const UNCLEAR = /[\\\p{Cc}\ufffd]|%u[\da-f]{4}/iu;
/** A path without any of these has one reading, which neither steps up nor is unclear. */
const SUSPECT = /[^ -$&-[\]-~]|\.\./;

/** Whether an origin might read a segment as "..": also encoded, or before a parameter, a space or a NUL. */
export const mayStepUp = (path: string): boolean => someReading(path, STEP_UP);

/** Whether the path holds what no file name needs, and what some origin reads as a dot or a slash. */
export const isUnclear = (path: string): boolean => someReading(path, UNCLEAR);

/** A path that can be decoded more often than any origin would counts as a match. */
function someReading(path: string, pattern: RegExp): boolean {
  if (!SUSPECT.test(path)) return false;
  // Each character of a request target stands for one byte.
  let text = path.replace(/[\x80-\xff]+/g, (bytes) => Buffer.from(bytes, 'latin1').toString());
  for (let decodings = 0; decodings <= MAX_DECODINGS; decodings++) {
    if (pattern.test(text)) return true;
    const decoded = text.replace(/(?:%[\da-f]{2})+/gi, decodeBytes).normalize('NFKC');
    if (decoded === text) return false;
    text = decoded;
  }
  return true;
}

const decodeBytes = (escapes: string): string => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString();

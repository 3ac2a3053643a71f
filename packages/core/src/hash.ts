// These hashes are part of stored formats and of plans that different releases exchange: never change them.

/** Scrambles a 32-bit integer (MurmurHash3's finalizer). */
export function mix32(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** FNV-1a over UTF-16 code units, then scrambled. Spreads well; is no defense against chosen input. */
export function hash32(text: string, seed = 0): number {
  let bits = 0x811c9dc5 ^ mix32(seed);
  for (let at = 0; at < text.length; at++) bits = Math.imul(bits ^ text.charCodeAt(at), 0x01000193);
  return mix32(bits);
}

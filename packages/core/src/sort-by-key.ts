const DIGIT_BITS = 8;
const KEY_BYTES = 8;

/**
 * The `indexes` by their rising `keys`, none of which may be negative. Equals keep their order. It is a radix sort,
 * since calling a comparison takes seconds for a million contents.
 */
export function sortByKey(indexes: Uint32Array, keys: ArrayLike<number>): Uint32Array {
  // The bytes of such numbers, highest first, have the order of the numbers.
  const bytes = new DataView(new ArrayBuffer(KEY_BYTES * keys.length));
  for (let at = 0; at < keys.length; at++) bytes.setFloat64(KEY_BYTES * at, Math.abs(keys[at] as number));
  const digits = new Uint8Array(keys.length);
  let order = indexes;
  for (let byte = KEY_BYTES - 1; byte >= 0; byte--) {
    for (let at = 0; at < digits.length; at++) digits[at] = bytes.getUint8(KEY_BYTES * at + byte);
    order = sortByDigit(order, digits);
  }
  return order;
}

function sortByDigit(indexes: Uint32Array, digits: Uint8Array): Uint32Array {
  const places = new Uint32Array(2 ** DIGIT_BITS + 1);
  for (let at = 0; at < indexes.length; at++)
    (places[(digits[indexes[at] as number] as number) + 1] as number)++;
  for (let digit = 1; digit < places.length; digit++)
    (places[digit] as number) += places[digit - 1] as number;
  const order = new Uint32Array(indexes.length);
  for (let at = 0; at < indexes.length; at++) {
    const index = indexes[at] as number;
    order[(places[digits[index] as number] as number)++] = index;
  }
  return order;
}

/** 0, 1, 2 and so on. */
export function indexesBelow(count: number): Uint32Array {
  const indexes = new Uint32Array(count);
  for (let at = 0; at < count; at++) indexes[at] = at;
  return indexes;
}

import { formatBitRate, parseBitRate, quote } from '@colorcdn/core';
import type { Diagnostics } from '../diagnostics.ts';
import { numberReader } from '../numbers.ts';

/** A bare number is bits a second, as in the Topology Zoo, unless none in the file reaches this: then it is Gbps. */
const LEAST_BITS = 1e4;
const MAX_BITS = 1e15;

/** Reads the capacities of one file, which are all in `column`. A link without one is unlimited. */
export function capacityReader(column: string[], diagnostics: Diagnostics) {
  const readNumber = numberReader(column);
  const isInBits = column.map(readNumber).some((value) => typeof value === 'number' && value >= LEAST_BITS);
  const isUsed = column.some(Boolean);

  const bitsIn = (text: string, line: number | undefined) => {
    const bare = readNumber(text);
    if (typeof bare !== 'number') return parseBitRate(text.replace(/(b|bit)\/s$|(?<=[kmgt])$/i, 'bps'));
    if (!isInBits) diagnostics.note('took a capacity without a unit for Gbps', line);
    return isInBits ? bare : bare * 1e9;
  };

  return (text: string, line: number | undefined): { capacity?: string } => {
    const bits = text === '' ? 0 : (bitsIn(text, line) ?? Number.NaN);
    if (bits >= 1 && bits <= MAX_BITS) return { capacity: formatBitRate(bits) };
    if (bits !== 0) throw diagnostics.error(`the capacity ${quote(text)} is not a rate such as 10Gbps`, line);
    if (isUsed) diagnostics.note('a link has no capacity, so it counts as unlimited', line);
    return {};
  };
}

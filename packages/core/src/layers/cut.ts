/** The base shows a blurred picture. Coarse layers end within the first half of the file, and fine ones after it. */
export const TIERS = ['base', 'coarse', 'fine'] as const;
export type Tier = (typeof TIERS)[number];

const MAX_LAYERS = 16;
/** A smaller one is not worth a file of its own. */
const LEAST_LAYER_BYTES = 1024;

/** One or more whole scans. */
export interface Layer {
  readonly start: number;
  readonly end: number;
  readonly tier: Tier;
}

/** Cuts a file of `length` bytes at the ends of its scans. The top layer takes whatever follows the last. */
export function cutIntoLayers(scanEnds: readonly number[], length: number): Layer[] {
  const layers: Layer[] = [];
  let start = 0;
  for (const end of scanEnds.slice(0, -1)) {
    if (start > 0 && end - start < LEAST_LAYER_BYTES) continue;
    if (layers.length === MAX_LAYERS - 1) break;
    layers.push({ start, end, tier: tierOf(start, end, length) });
    start = end;
  }
  return [...layers, { start, end: length, tier: tierOf(start, length, length) }];
}

function tierOf(start: number, end: number, length: number): Tier {
  if (start === 0) return 'base';
  return end <= length / 2 ? 'coarse' : 'fine';
}

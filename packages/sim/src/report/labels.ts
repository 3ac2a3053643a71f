import type { NetworkLayout } from '@colorcdn/core';

interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** Of 12-pixel text. */
const LETTER = { width: 7.2, height: 13 };
const MAX_LETTERS = 18;
const CLEARANCE = 4;
/** How far a name may reach past the side of the drawing. */
export const OVERHANG = 24;

/** Sets each name beside its site's dot, first come first served. A name with no free place is left out. */
export function placeLabels(
  names: readonly { id: string; name: string }[],
  { points, radius, width }: NetworkLayout,
): { text: string; x: number; y: number }[] {
  const taken: Box[] = Array.from(points.values(), (at) => ({
    ...at,
    width: 2 * radius,
    height: 2 * radius,
  }));
  return names.flatMap(({ id, name }) => {
    const { x, y } = points.get(id) ?? { x: 0, y: 0 };
    const letters = [...name];
    const text = letters.length > MAX_LETTERS ? `${letters.slice(0, MAX_LETTERS - 1).join('')}…` : name;
    const size = { width: columnsOf(text) * LETTER.width, height: LETTER.height };
    const [dx, dy] = [radius + CLEARANCE + size.width / 2, radius + CLEARANCE + size.height / 2];
    const place = [{ y: y + dy }, { y: y - dy }, { x: x + dx }, { x: x - dx }]
      .map((side) => ({ x, y, ...size, ...side }))
      .filter((box) => Math.abs(box.x - width / 2) + box.width / 2 <= width / 2 + OVERHANG)
      .find((box) => !taken.some((other) => overlap(box, other)));
    if (!place) return [];
    taken.push(place);
    return { text, x: place.x, y: place.y };
  });
}

/** Letters from the CJK blocks upward are about twice as wide. */
function columnsOf(text: string): number {
  return [...text].reduce((columns, letter) => columns + (letter >= '\u2e80' ? 2 : 1), 0);
}

/** Boxes are given by their centers. */
function overlap(a: Box, b: Box): boolean {
  return 2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height;
}

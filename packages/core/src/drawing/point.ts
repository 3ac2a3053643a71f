export interface Point {
  x: number;
  y: number;
}

export function centerOf(points: readonly Point[]): Point {
  const mean = (axis: keyof Point) => points.reduce((sum, point) => sum + point[axis], 0) / points.length;
  return { x: mean('x'), y: mean('y') };
}

/** The smallest upright box around the points. */
export function boundsOf(points: readonly Point[]): Point & { width: number; height: number } {
  const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
  const [x, y] = [Math.min(...xs), Math.min(...ys)];
  return { x, y, width: Math.max(...xs) - x, height: Math.max(...ys) - y };
}

/** Moves two points by equal steps, `share` of the way to being `distance` apart. */
export function nudge(a: Point, b: Point, distance: number, share: number): void {
  const [dx, dy] = [a.x - b.x, a.y - b.y];
  const now = Math.sqrt(dx * dx + dy * dy) || 1;
  const step = (share * (now - distance)) / now / 2;
  a.x -= step * dx;
  a.y -= step * dy;
  b.x += step * dx;
  b.y += step * dy;
}

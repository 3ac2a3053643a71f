/** Dark enough for white text, and far apart in hue. */
const FIRST_COLORS = ['#2f6fd0', '#d9720f', '#1f9160', '#d13b4b', '#8655c9', '#1596ad', '#8a6a2f', '#cf4fa2'];
/** Steps of this angle never come back to an earlier hue. */
const GOLDEN_ANGLE = 137.508;
const LIGHTNESSES = [30, 46, 38];

/** How a plan's color is painted, as a CSS color. It doesn't depend on how many colors the plan has. */
export function paintOf(color: number): string {
  const hue = Math.round(color * GOLDEN_ANGLE) % 360;
  return FIRST_COLORS[color] ?? `hsl(${hue} 60% ${LIGHTNESSES[color % LIGHTNESSES.length]}%)`;
}

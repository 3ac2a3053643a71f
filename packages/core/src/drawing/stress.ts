// Stress layout by stochastic gradient descent (Zheng, Pawar and Goodman 2018): each pair of sites in turn moves
// toward standing as far apart as the links between them, by steps that shrink from round to round.
import { mix32 } from '../hash.ts';
import type { Network } from '../topology/network.ts';
import { centerOf, nudge, type Point } from './point.ts';

const ROUNDS = 30;
const LAST_STEP = 0.05;
/** How many links apart sites are drawn that have no way between them. */
const GAP = 2;

/** A point for each site of a network whose links all cost 1, with the drawing's long side level. */
export function stressLayout(network: Network): Point[] {
  const count = network.sites.length;
  const points = network.sites.map((_, at) => ({
    x: mix32(2 * at + 1) / 2 ** 32,
    y: mix32(2 * at + 2) / 2 ** 32,
  }));
  const pairs = shuffledPairs(count);
  const links = Float32Array.from(pairs, (pair) => network.cost(Math.floor(pair / count), pair % count));
  const widest = links.reduce((most, apart) => (apart < Infinity ? Math.max(most, apart) : most), 0) + GAP;
  for (let round = 0; round < ROUNDS; round++) {
    const step = widest ** 2 * (LAST_STEP / widest ** 2) ** (round / (ROUNDS - 1));
    for (let at = 0; at < pairs.length; at++) {
      const pair = pairs[at] as number;
      const apart = Math.min(links[at] as number, widest);
      const share = Math.min(1, step / (apart * apart));
      nudge(points[Math.floor(pair / count)] as Point, points[pair % count] as Point, apart, share);
    }
  }
  return level(points);
}

/** Each pair once, as `first * count + second`. */
function shuffledPairs(count: number): Uint32Array {
  const pairs = new Uint32Array((count * (count - 1)) / 2);
  for (let first = 0, filled = 0; first < count; first++) {
    for (let second = 0; second < first; second++, filled++) {
      const place = mix32(filled) % (filled + 1);
      pairs[filled] = pairs[place] as number;
      pairs[place] = first * count + second;
    }
  }
  return pairs;
}

/** Turns the points so that their principal axis is horizontal. */
function level(points: Point[]): Point[] {
  const center = centerOf(points);
  const centered = points.map(({ x, y }) => ({ x: x - center.x, y: y - center.y }));
  const crossed = centered.reduce((sum, { x, y }) => sum + 2 * x * y, 0);
  const squared = centered.reduce((sum, { x, y }) => sum + x * x - y * y, 0);
  const angle = Math.atan2(crossed, squared) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return centered.map(({ x, y }) => ({ x: x * cos + y * sin, y: y * cos - x * sin }));
}

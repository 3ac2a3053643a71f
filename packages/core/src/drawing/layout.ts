import { Network } from '../topology/network.ts';
import { type Location, mapLayout } from './geography.ts';
import { boundsOf, nudge, type Point } from './point.ts';
import { stressLayout } from './stress.ts';

interface Graph {
  sites: readonly { id: string; location?: Location | undefined }[];
  links: readonly { between: readonly [string, string] }[];
}

export interface NetworkLayout {
  /** The drawing's size, which fits within the frame. */
  width: number;
  height: number;
  /** Of a site's dot. */
  radius: number;
  /** By site id. */
  points: Map<string, Point>;
}

const RADIUS = { least: 3.5, most: 16 };
/** The distance that centers are pushed to, in radii. */
const SPACING = 2.8;
const SPACING_ROUNDS = 60;

/** Places the sites within a frame: on a map where most have a location, or else by their links. Deterministic. */
export function layOutNetwork(
  { sites, links }: Graph,
  frame: { width: number; height: number },
): NetworkLayout {
  if (sites.length === 0) return { width: 0, height: 0, radius: 0, points: new Map() };

  const network = Network.of({ sites, links: links.map(({ between }) => ({ between, cost: 1 })) });
  const locations = sites.map(({ location }) => location);
  const points = mapLayout(network, locations) ?? stressLayout(network);
  const margin = 2 * RADIUS.most;
  const inner = { width: frame.width - 2 * margin, height: frame.height - 2 * margin };
  fit(points, inner, margin, Infinity);
  const radius = radiusFor(points);
  spread(points, SPACING * radius);
  fit(points, inner, margin, 1);
  const { width, height } = boundsOf(points);
  return {
    width: width + 2 * margin,
    height: height + 2 * margin,
    radius,
    points: new Map(sites.map(({ id }, at) => [id, points[at] as Point])),
  };
}

/** Goes by the typical distance to the nearest site, so that a map with crowded cities gets small dots. */
function radiusFor(points: readonly Point[]): number {
  const nearest = points.map((a) =>
    points.reduce(
      (least, b) => (a === b ? least : Math.min(least, Math.hypot(a.x - b.x, a.y - b.y))),
      Infinity,
    ),
  );
  const typical = nearest.sort((a, b) => a - b)[points.length >> 1] as number;
  return Math.max(RADIUS.least, Math.min(RADIUS.most, typical / SPACING));
}

function fit(
  points: Point[],
  box: { width: number; height: number },
  margin: number,
  maxScale: number,
): void {
  const { x, y, width, height } = boundsOf(points);
  const scale = width || height ? Math.min(box.width / width, box.height / height, maxScale) : 1;
  for (const point of points) {
    point.x = margin + (point.x - x) * scale;
    point.y = margin + (point.y - y) * scale;
  }
}

/** Pushes apart the points that are closer than `distance`. */
function spread(points: Point[], distance: number): void {
  // Points at the very same place would have no direction to part in.
  for (const [at, point] of points.entries()) {
    point.x += Math.cos(at) / 100;
    point.y += Math.sin(at) / 100;
  }
  for (let round = 0; round < SPACING_ROUNDS; round++) {
    const fromLeft = points.toSorted((a, b) => a.x - b.x);
    for (const [at, a] of fromLeft.entries()) {
      for (let next = at + 1, b = fromLeft[next]; b && b.x - a.x < distance; b = fromLeft[++next]) {
        if (Math.hypot(a.x - b.x, a.y - b.y) < distance) nudge(a, b, distance, 1);
      }
    }
  }
}

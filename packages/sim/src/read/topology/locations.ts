import type { Diagnostics } from '../diagnostics.ts';
import type { Attributes } from './attributes.ts';

interface Location {
  lat: number;
  lon: number;
}

const isOnEarth = ({ lat, lon }: Location) => Math.abs(lat) <= 90 && Math.abs(lon) <= 180;
const degrees = (text: string) => (text === '' ? Number.NaN : Number(text.replace(',', '.')));

/** Reads the locations of one file's nodes. `x`, `y` and `graphics` place a node in a drawing, and are never read. */
export function locationReader(nodes: readonly Attributes[], diagnostics: Diagnostics) {
  const positions = nodes.flatMap((node) => positionIn(node.peek('pos')) ?? []);
  const isDrawing = looksDrawn(positions);

  return (node: Attributes): { location?: Location } => {
    const [lat, lon] = [node.take('latitude', 'lat'), node.take('longitude', 'lon', 'lng', 'long')];
    const pos = lat || lon ? '' : node.take('pos');
    if (!lat && !lon && !pos) return {};
    if (pos && isDrawing) {
      diagnostics.note('ignored "pos", which looks like a place in a drawing', node.line);
      return {};
    }
    const location = pos ? positionIn(pos) : { lat: degrees(lat), lon: degrees(lon) };
    if (!location || !isOnEarth(location)) {
      diagnostics.note('ignored a location that is not a latitude and a longitude', node.line);
      return {};
    }
    if (pos) diagnostics.note('took "pos" for longitude and latitude, in that order', node.line);
    return { location };
  };
}

/** A pair, bare or in the brackets of a Python tuple or list. */
function positionIn(text: string): Location | undefined {
  const numbers = (text.match(/[^\s,;()[\]]+/g) ?? []).map(Number);
  const [lon = 0, lat = 0] = numbers;
  return numbers.length === 2 && numbers.every(Number.isFinite) ? { lat, lon } : undefined;
}

/** Graphviz lays out in points, which leave the globe, and NetworkX within 1 of zero. */
function looksDrawn(positions: readonly Location[]): boolean {
  const isNearZero = ({ lat, lon }: Location) => Math.abs(lat) <= 1 && Math.abs(lon) <= 1;
  return positions.length > 0 && (!positions.every(isOnEarth) || positions.every(isNearZero));
}

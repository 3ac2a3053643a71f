import fc from 'fast-check';
import { expect, test } from 'vitest';
import { layOutNetwork, paintOf } from '../src/index.ts';

const FRAME = { width: 1000, height: 600 };
const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
const linked = (...pairs) => pairs.map((pair) => ({ between: pair.split('-') }));

test('any network fits the frame, with no dot over another', () => {
  const location = fc.record({
    lat: fc.constantFrom(-90, 0, 35, 35.001),
    lon: fc.integer({ min: -180, max: 180 }),
  });
  const anyNetwork = fc
    .array(fc.option(location, { nil: undefined }), { minLength: 1, maxLength: 30 })
    .chain((places) => {
      const id = fc.nat(places.length - 1).map(String);
      const sites = places.map((location, at) => ({ id: `${at}`, location }));
      return fc
        .array(fc.record({ between: fc.tuple(id, id) }), { maxLength: 40 })
        .map((links) => ({ sites, links }));
    });
  fc.assert(
    fc.property(anyNetwork, (network) => {
      const { width, height, radius, points } = layOutNetwork(network, FRAME);
      const dots = [...points.values()];
      expect(dots).toHaveLength(network.sites.length);
      expect(Math.max(width - FRAME.width, height - FRAME.height)).toBeLessThan(1e-6);
      expect(dots.every(({ x, y }) => x > 0 && x < width && y > 0 && y < height)).toBe(true);
      expect(dots.every((a, at) => dots.slice(0, at).every((b) => apart(a, b) >= 2 * radius))).toBe(true);
    }),
    { seed: 1 },
  );
});

test('a ring without locations is drawn round', () => {
  const sites = Array.from({ length: 24 }, (_, at) => ({ id: `${at}` }));
  const links = linked(...sites.map((_, at) => `${at}-${(at + 1) % 24}`));
  const { width, height, points } = layOutNetwork({ sites, links }, FRAME);
  const radii = [...points.values()].map((point) => apart(point, { x: width / 2, y: height / 2 }));
  expect(Math.min(...radii) / Math.max(...radii)).toBeGreaterThan(0.9);
});

test('a map has north up, spans the Pacific, and puts a site without a location between its neighbors', () => {
  const sites = [
    { id: 'tokyo', location: { lat: 36, lon: 140 } },
    { id: 'sydney', location: { lat: -34, lon: 151 } },
    { id: 'seattle', location: { lat: 48, lon: -122 } },
    { id: 'relay' },
  ];
  const links = linked('tokyo-relay', 'relay-seattle', 'tokyo-sydney');
  const { tokyo, sydney, seattle, relay } = Object.fromEntries(layOutNetwork({ sites, links }, FRAME).points);
  expect(tokyo.y).toBeLessThan(sydney.y);
  expect(tokyo.x).toBeLessThan(seattle.x);
  expect(relay.x).toBeCloseTo((tokyo.x + seattle.x) / 2, 0);
});

test('64 colors are painted 64 ways', () => {
  expect(new Set(Array.from({ length: 64 }, (_, color) => paintOf(color))).size).toBe(64);
});

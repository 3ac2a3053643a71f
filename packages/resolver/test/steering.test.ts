import { expect, it } from 'vitest';
import { byPriority } from '../src/http/pathway-priority.ts';

const COSTS = { home: 0, away: 1 };
const TURNS = 4000;

/** The share of players on `current` that each edge comes first for. */
function shares(current, healths) {
  const edges = Object.entries(healths).map(([id, health]) => ({ id, health, site: id.slice(0, -1) }));
  const found = {};
  for (let turn = 0; turn < TURNS; turn++) {
    const [{ id }] = byPriority(edges, { current, costTo: (site) => COSTS[site] });
    found[id] = (found[id] ?? 0) + 1 / TURNS;
  }
  return found;
}

/** Within 0.05, which is over six standard deviations. */
const about = (share) => expect.closeTo(share, 1);

it.each(['up', 'full'])('keeps a player on an edge that is %s', (health) => {
  expect(shares('home1', { home1: health, home2: 'up', away1: 'up' })).toEqual({ home1: about(1) });
});

it("spreads a draining edge's players over the nearest with room", () => {
  const healths = { home1: 'standby', home2: 'up', home3: 'up', home4: 'full', away1: 'up' };
  expect(shares('home1', healths)).toEqual({ home2: about(0.5), home3: about(0.5) });
});

it('brings players home a few at a time', () => {
  expect(shares('away1', { home1: 'up', away1: 'up' })).toEqual({ home1: about(1 / 8), away1: about(7 / 8) });
});

import { expect, it } from 'vitest';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { loadTopology, simulate } from '../src/index.ts';
import { NAMINGS, viewingScenario } from './viewing.ts';

describeWithData('viewers who leave early, on Abilene', () => {
  it.each([
    { titles: 400, segments: 4, viewers: 20_000 },
    { titles: 100, segments: 200, viewers: 3000 },
  ])(
    'cost fewer hops with sections, in titles of $segments segments',
    { timeout: 120_000 },
    async (workload) => {
      const topology = await loadTopology(sharedData('topologies', 'zoo', 'Abilene.graphml'));
      const run = (nameOf) => simulate(viewingScenario(topology, { ...workload, nameOf }), 'refined');
      const [whole, sections] = [await run(NAMINGS.whole), await run(NAMINGS.sections)];
      expect(whole.plan.cuts).toBeUndefined();
      expect(sections.hops).toBeLessThan(0.985 * whole.hops);
    },
  );
});

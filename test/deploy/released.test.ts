// What an operator of the released k8s/ meets: a real API server that has those objects, and `kubectl apply`.
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import { describeWith } from '../kit/programs.ts';
import { hasRelease, unpackRelease } from '../kit/released.ts';
import { CONTROL_PLANE, ControlPlane } from './kit/control-plane.ts';
import { matches, named, render } from './kit/kustomize.ts';

describe.skipIf(!hasRelease)('the released k8s/', { timeout: 400_000 }, () => {
  describeWith([...CONTROL_PLANE], 'on a real control plane', () => {
    it("takes today's in place, and leaves each edge under one budget, so that it can be evicted", async () => {
      const [plane, dir] = [await ControlPlane.start(), await scratchDir()];
      await unpackRelease(dir, ['k8s']);
      await plane.apply(await render({}, join(dir, 'k8s')));
      await plane.apply(await render());

      const list = async (kind: string) =>
        JSON.parse(await plane.kubectl('get', kind, '--namespace=colorcdn', '--output=json')).items;
      const [sets, budgets] = [await list('statefulsets'), await list('poddisruptionbudgets')];
      for (const name of ['edge-tokyo', 'edge-osaka']) {
        const { updateStrategy, template } = named(sets, name).spec;
        const covering = budgets.filter(({ spec }) =>
          matches(spec.selector.matchLabels, template.metadata.labels),
        );
        expect(updateStrategy).toEqual({ type: 'OnDelete' });
        expect(covering.map(({ metadata }) => metadata.name)).toEqual(['edges']);
      }
    });
  });
});

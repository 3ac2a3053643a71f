import { InputError, quote } from '@colorcdn/core';
import type { Trace } from '../inputs.ts';
import { type Backbone, capacity, origins, routing, separators } from './backbone.ts';
import { chains } from './chains.ts';
import type { Figure } from './experiment.ts';
import { fit } from './fit.ts';
import { gtsfd } from './gtsfd/gtsfd.ts';
import { gtsfdSweep } from './gtsfd/sweep.ts';
import { layers } from './layers.ts';
import { prefetch } from './prefetch/prefetch.ts';
import { rec } from './rec/rec.ts';
import { recSweep } from './rec/sweep.ts';
import { surge } from './surge.ts';
import { tiers } from './tiers.ts';

type Experiment = { name: string; title: string; onlyByName?: true } & (
  | { alone(): Promise<Figure[]> }
  | { replaying(trace?: Trace): Promise<Figure[]> }
  | { on(backbone: Backbone): Promise<Figure[]> }
);

export interface ExperimentResult {
  name: string;
  title: string;
  /** Null where the experiment needs the backbone and none was given. */
  figures: Figure[] | null;
}

const EXPERIMENTS: readonly Experiment[] = [
  { name: 'chains', title: 'Caches in a row, when 20 new titles appear (section 3.4)', alone: chains },
  { name: 'separators', title: 'Separator ranks for 4 colors (Tables 4.3 and 4.4)', on: separators },
  { name: 'routing', title: 'Schemes and routing (Figures 4.23 and 4.24)', on: routing },
  { name: 'surge', title: 'Five new top titles (Figure 4.21)', on: surge },
  { name: 'capacity', title: 'Capacity from 1% to 40% of the catalog (Figure 4.25)', on: capacity },
  { name: 'origins', title: 'One origin and two (Figure 4.27)', on: origins },
  { name: 'tiers', title: 'Three tiers (Figure 4.29)', on: tiers },
  { name: 'fit', title: 'The popularity fit from 1,000,000 requests (section 4.3.4)', alone: fit },
  {
    name: 'layers',
    title: 'The layered cache, with room for 5%, 25% and 50% of the images (Inada et al.)',
    alone: layers,
  },
  {
    name: 'rec',
    title: 'Delay saved by image variants, with room for 5%, 15% and 50% (Li 2007, Table 5.4)',
    alone: rec,
  },
  {
    name: 'rec-sweep',
    title:
      'Delay saved under other assumptions, with room for 0.1%, 0.5% and 5%, and for 5% with a Zipf exponent of 0.1',
    alone: recSweep,
    onlyByName: true,
  },
  { name: 'gtsfd', title: 'Eviction in front of origins of unequal speed (Nagata et al.)', replaying: gtsfd },
  {
    name: 'gtsfd-sweep',
    title:
      "Under other assumptions: lru's hit rate, and the time saved by gtsfd 1:1:1, by gtsfd and with no limit",
    alone: gtsfdSweep,
    onlyByName: true,
  },
  { name: 'prefetch', title: 'How many to prefetch (Chinen and Yamaguchi)', alone: prefetch },
];

/** Reruns the named experiments, or all but the slow sweeps where none is named, and yields each as it ends. */
export async function* rerunPaper(
  names: readonly string[],
  backbone?: Backbone,
  trace?: Trace,
): AsyncGenerator<ExperimentResult> {
  const named = [...new Set(names)].map((name) => find(name, backbone));
  const origin = backbone?.origin;
  if (origin !== undefined && !backbone?.topology.sites.some(({ id }) => id === origin)) {
    throw new InputError(`the topology has no site ${quote(origin)}; name the origin's site with --origin`);
  }
  for (const experiment of named.length > 0 ? named : EXPERIMENTS.filter((each) => !each.onlyByName)) {
    const figures = await run(experiment, backbone, trace);
    yield { name: experiment.name, title: experiment.title, figures: figures ?? null };
  }
}

function run(experiment: Experiment, backbone: Backbone | undefined, trace: Trace | undefined) {
  if ('alone' in experiment) return experiment.alone();
  return 'replaying' in experiment ? experiment.replaying(trace) : backbone && experiment.on(backbone);
}

function find(name: string, backbone: Backbone | undefined): Experiment {
  const experiment = EXPERIMENTS.find((each) => each.name === name.toLowerCase());
  if (!experiment) {
    throw new InputError(
      `${quote(name)} is not one of the experiments: ${EXPERIMENTS.map((each) => each.name).join(', ')}`,
    );
  }
  if ('on' in experiment && !backbone)
    throw new InputError(`${experiment.name} needs a backbone: give --topology FILE`);
  return experiment;
}

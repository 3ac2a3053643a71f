// Sections 3.3 and 3.5 of Nagata et al. (2003): one cache in front of origins of unequal speed.
import type { Trace } from '../../inputs.ts';
import { columnMeans, type Figure, figure, saving } from '../experiment.ts';
import { campusWorkload } from './campus.ts';
import { NO_LIMIT, type Outcome, type Policy, replay, weighted } from './replay.ts';
import { traceWorkload, type Workload } from './workload.ts';

export const SEEDS = [1, 2, 3];
/** Of a trace's distinct bytes. */
const CAPACITIES = [0.01, 0.05, 0.2];

/** The five policies, and the weights of the paper's Table 5 as size, requests and slowness. */
const POLICIES: Record<string, Policy> = {
  lru: { eviction: 'lru' },
  'modified-lru': { eviction: 'modified-lru' },
  lfuda: { eviction: 'lfuda' },
  gdsf: { eviction: 'gdsf' },
  gtsfd: { eviction: 'gtsfd' },
  'gtsfd 1:1:1': weighted(1, 1, 1),
  'gtsfd 5:1:1': weighted(5, 1, 1),
  'gtsfd 1:5:1': weighted(1, 5, 1),
  'gtsfd 1:1:5': weighted(1, 1, 5),
};

/** Without a trace, each figure is the mean over several draws of the paper's workload. */
export async function gtsfd(trace?: Trace, capacities = CAPACITIES): Promise<Figure[]> {
  if (trace) return compare(await traceWorkload(trace, capacities));
  const runs: Figure[][] = [];
  for (const seed of SEEDS) runs.push(await compare(campusWorkload(seed)));
  const valuesOf = (measure: string) =>
    runs.map((figures) => figures.find((each) => each.measure === measure)?.ours as number[]);
  const gain = 'gtsfd: shorter than with lru';
  return [
    ...(runs[0] ?? []).map((each) => ({ ...each, ours: columnMeans(valuesOf(each.measure)) })),
    ...valuesOf(gain).map((values, at) => figure(`${gain}, seed ${SEEDS[at]}`, 'percent', values)),
  ];
}

async function compare(workload: Workload): Promise<Figure[]> {
  const { capacities, distinctBytes } = workload;
  const rows = new Map<string, Outcome[]>();
  for (const [name, policy] of Object.entries(POLICIES)) {
    const outcomes: Outcome[] = [];
    for (const capacity of capacities) outcomes.push(await replay(workload, policy, capacity));
    rows.set(name, outcomes);
  }
  const unlimited = await replay(workload, { eviction: 'lru' }, NO_LIMIT);
  rows.set('no limit', [unlimited]);

  const lru = rows.get('lru') ?? [];
  const shares = capacities.map((capacity) => (100 * capacity) / distinctBytes);
  return [
    figure('capacity, of the distinct bytes', 'percent', shares),
    ...[...rows].flatMap(([name, outcomes]) => {
      const each = (key: keyof Outcome) => outcomes.map((outcome) => outcome[key]);
      const gains = lru.map(({ meanMs }, at) => saving(meanMs, (outcomes[at] ?? unlimited).meanMs));
      const paper = name === 'gtsfd 1:1:1' ? ['20 to 25%', 'as the others', 'the lowest'] : [];
      return [
        figure(`${name}: mean response time, ms`, 'milliseconds', each('meanMs')),
        ...(name === 'lru' ? [] : [figure(`${name}: shorter than with lru`, 'percent', gains, paper[0])]),
        figure(`${name}: hit rate`, 'percent', each('hitRate'), paper[1]),
        figure(`${name}: byte hit rate`, 'percent', each('byteHitRate'), paper[2]),
      ];
    }),
  ];
}

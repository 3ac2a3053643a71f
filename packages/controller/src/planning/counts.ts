// Folds the edges' reports into the stored demand. It blocks, so it is for a worker thread.
import { Demand, serviceOfContent } from '@colorcdn/core';
import { unpackCounts } from '../cluster/read-report.ts';
import { freeLargeBuffers } from '../documents/free-buffers.ts';
import { type DemandHead, demandHeadOf } from '../documents/heads.ts';
import { type StoredDocument, stamped } from '../store/store.ts';
import { decodeDemand, encodeDemand } from './demand-json.ts';

/** The stored demand, and the reports that it may not hold yet. */
export interface StoredCounts {
  demand: StoredDocument | undefined;
  reports: { position: number; counts: string }[];
}

export function foldCounts(counts: StoredCounts): StoredDocument {
  return storedDemand(folded(counts));
}

/** The demand as a recolor leaves it. Apart from the plan, so that a thread never holds what both need. */
export function decayCounts(counts: StoredCounts): StoredDocument {
  const { demand, head } = folded(counts);
  demand.decay();
  return storedDemand({ demand, head });
}

export function foldCountsWithout({
  counts,
  services,
}: {
  counts: StoredCounts;
  services: string[];
}): StoredDocument {
  const { demand, head } = folded(counts);
  demand.forget((content) => services.includes(serviceOfContent(content)));
  return storedDemand({ demand, head });
}

/** Empties `counts`, so that the thread's copy of their bytes is freed while it works on. */
export function folded(counts: StoredCounts): { demand: Demand; head: DemandHead } {
  const { reports } = counts;
  const demand = counts.demand ? decodeDemand(counts.demand.body) : new Demand();
  const through = counts.demand ? demandHeadOf(counts.demand).through : 0;
  Object.assign(counts, { demand: undefined, reports: [] });
  freeLargeBuffers();
  for (const report of reports) {
    if (report.position <= through || report.counts === '') continue;
    const { node, contents } = unpackCounts(report.counts);
    demand.add(node, contents);
  }
  return { demand, head: { through: Math.max(through, reports.at(-1)?.position ?? 0) } };
}

function storedDemand({ demand, head }: { demand: Demand; head: DemandHead }): StoredDocument {
  return stamped(JSON.stringify(head), encodeDemand(demand));
}

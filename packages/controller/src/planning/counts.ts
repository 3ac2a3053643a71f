// Folds the edges' reports into the stored demand. It blocks, so it is for a worker thread.
import { Demand } from '@colorcdn/core';
import { z } from 'zod';
import { unpackCounts } from '../cluster/read-report.ts';
import { decodeJson, encodeJson } from '../documents/json.ts';
import { type StoredDocument, stamped } from '../store/store.ts';
import { type DemandHead, demandHeadOf } from './heads.ts';

/** The stored demand, and the reports that it may not hold yet. */
export interface Counts {
  demand: StoredDocument | undefined;
  reports: { position: number; counts: string }[];
}

export function foldCounts(counts: Counts): StoredDocument {
  return storedDemand(folded(counts));
}

export function folded({ demand: stored, reports }: Counts): { demand: Demand; head: DemandHead } {
  const demand = stored
    ? Demand.fromJSON(decodeJson(stored.body, z.unknown(), 'the stored demand'))
    : new Demand();
  const through = stored ? demandHeadOf(stored).through : 0;
  for (const { position, counts } of reports) {
    if (position <= through || counts === '') continue;
    const { node, contents } = unpackCounts(counts);
    demand.add(node, contents);
  }
  return { demand, head: { through: Math.max(through, reports.at(-1)?.position ?? 0) } };
}

export function storedDemand({ demand, head }: { demand: Demand; head: DemandHead }): StoredDocument {
  return stamped(JSON.stringify(head), encodeJson(demand));
}

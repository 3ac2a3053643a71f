import type { Deployment } from '../model/deployment.ts';
import type { Outcome, Popularity } from '../model/scenario.ts';
import { placementOf } from './expectation.ts';
import { drawRequests } from './popularity.ts';
import type { Replayer } from './replay.ts';

/** Enough for the caches to fill during the warm-up, within these bounds. */
const REQUESTS_PER_PLACE = 40;
const MIN_REQUESTS = 200_000;
const MAX_REQUESTS = 5_000_000;

/** Stands in for exact figures where caches never come to rest. The placement is that after the last request. */
export async function steadySample(
  deployment: Deployment,
  replayer: Replayer,
  popularity: Popularity,
): Promise<Outcome> {
  const { length } = popularity.shares;
  const places = deployment.nodes.reduce((sum, { capacity }) => sum + Math.min(capacity, length), 0);
  const requests = Math.min(Math.max(REQUESTS_PER_PLACE * places, MIN_REQUESTS), MAX_REQUESTS);
  const outcome = await replayer.run({ trace: drawRequests(deployment, popularity, requests) });
  const holders = Array.from({ length }, (_, rank) => replayer.holdersOf(String(rank + 1)));
  return { ...outcome, placement: placementOf(deployment, holders) };
}

// Contents in order of demand, and the curve that they make. Both read all the counts, so they run in a worker thread.
import {
  type ContentDemand,
  contentId,
  fitGamma,
  gammaShares,
  idSchema,
  serviceOfContent,
  sum,
} from '@colorcdn/core';
import { z } from 'zod';
import { folded, type StoredCounts } from '../planning/counts.ts';
import { readPlan } from '../planning/stored-plan.ts';
import { taggingIn } from './tagging.ts';

const MAX_TOP_CONTENTS = 10_000;
/** Each point of the curve is at about this many times the rank of the one before. */
const RANK_STEP = 1.06;

export const topContentSchema = z.object({
  rank: z.int(),
  content: z.string(),
  service: idSchema,
  bytes: z.number().meta({ description: 'Delivered to viewers, with the recent past counting most' }),
  requests: z.number().nullable().meta({ description: 'Null for one site: only bytes are counted by node' }),
  size: z.number().meta({ description: 'The distinct bytes that viewers fetch' }),
  tag: z.string().nullable(),
  copies: z.int().meta({ description: 'How many nodes should keep it' }),
  split: z
    .boolean()
    .meta({ description: 'If so, tag and copies are those of its beginning, or of one part' }),
});

export const curveSchema = z.object({
  contents: z.int(),
  fit: z.object({ k: z.number(), theta: z.number() }).nullable(),
  points: z.array(
    z.object({
      rank: z.int(),
      content: z.string(),
      popularity: z.number().meta({ description: 'How many times each of its bytes was delivered' }),
      fitted: z.number(),
    }),
  ),
});

export type TopContent = z.output<typeof topContentSchema>;
export type PopularityCurve = z.output<typeof curveSchema>;

function bytesOf({ bytesByNode }: ContentDemand, nodes?: Set<string>): number {
  return sum(Object.entries(bytesByNode).map(([node, bytes]) => (!nodes || nodes.has(node) ? bytes : 0)));
}

export function rankContents(order: {
  counts: StoredCounts;
  plan: Uint8Array | undefined;
  /** Rank only the contents of these. */
  services: string[] | undefined;
  /** Count only the viewers of these. */
  nodes: Set<string> | undefined;
}): TopContent[] {
  const { counts, plan, services, nodes } = order;
  const taggingOf = taggingIn(plan && readPlan(plan));
  return Array.from(folded(counts).demand.eachContent(), (demand) => {
    const { content, requests, size } = demand;
    return { content, requests, size, bytes: bytesOf(demand, nodes) };
  })
    .filter(({ content, bytes }) => bytes > 0 && (!services || services.includes(serviceOfContent(content))))
    .sort((a, b) => b.bytes - a.bytes || (a.content < b.content ? -1 : 1))
    .slice(0, MAX_TOP_CONTENTS)
    .map(({ content, requests, size, bytes }, at) => {
      const { tag, holders, split } = taggingOf({ content: contentId(content), piece: 0, position: 0 });
      return {
        rank: at + 1,
        content,
        service: serviceOfContent(content),
        bytes: Math.round(bytes),
        requests: nodes ? null : Math.round(requests),
        size: Math.round(size),
        tag,
        copies: holders.length,
        split,
      };
    });
}

export function traceCurve(counts: StoredCounts): PopularityCurve {
  const ranked = Array.from(folded(counts).demand.eachContent(), (demand) => ({
    content: demand.content,
    popularity: bytesOf(demand) / demand.size,
  }))
    .filter(({ popularity }) => popularity > 0 && popularity < Infinity)
    .sort((a, b) => b.popularity - a.popularity);
  if (ranked.length === 0) return { contents: 0, fit: null, points: [] };

  const observed = ranked.map(({ popularity }) => popularity);
  const fit = fitGamma(observed);
  const shares = [...gammaShares(fit.k, fit.theta, ranked.length)];
  // The height with the least squared error, which is the one that the fit was judged at.
  const height =
    sum(shares.map((share, at) => share * (observed[at] ?? 0))) / sum(shares.map((share) => share ** 2));
  const points: PopularityCurve['points'] = [];
  for (const [at, content] of ranked.entries()) {
    const rank = at + 1;
    if (rank < RANK_STEP * (points.at(-1)?.rank ?? 0) && rank < ranked.length) continue;
    points.push({ rank, ...content, fitted: height * (shares[at] ?? 0) });
  }
  return { contents: ranked.length, fit, points };
}

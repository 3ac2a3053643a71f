import { z } from 'zod';
import { MAX_NODES } from '../cluster/protocol.ts';
import { parseInput } from '../input/errors.ts';

const index = z.int().nonnegative();
const amount = z.number().nonnegative();

// A schema for each entry of these long lists would take many times as long.
const indexes = z
  .custom<number[]>(areIndexes, 'must be a list of whole numbers')
  .meta({ type: 'array', items: { type: 'integer' } });
const masks = z
  .custom<string[]>(areMasks, 'must be a list of hexadecimal masks')
  .meta({ type: 'array', items: { type: 'string' } });

/** A plain loop, since a callback would have each 52-bit id boxed for it. */
function areIndexes(list: unknown): boolean {
  if (!Array.isArray(list)) return false;
  let at = 0;
  while (at < list.length && Number.isSafeInteger(list[at]) && list[at] >= 0) at++;
  return at === list.length;
}

function areMasks(list: unknown): boolean {
  return Array.isArray(list) && list.every((mask) => typeof mask === 'string' && !/[^\da-f]/.test(mask));
}

/** The nodes that keep the untagged contents of the origins at one site. */
const homeRingSchema = z.object({
  /** Absent for origins without a site. */
  origin: z.string().optional(),
  /** The ring's part of all space, past the least that the origin's own site gives. */
  width: amount.max(1),
  /** How often a home is expected to lack a content that is asked for repeatedly. Absent where it has no room for them. */
  missRate: amount.max(1).optional(),
  /** For each of the plan's nodes, the part of its colored area that the ring may take. */
  shares: z.array(amount.max(1)).max(MAX_NODES),
});

const shapeSchema = z.object({
  format: z.literal(1),
  version: index,
  createdAt: z.number(),
  /** False for the paper's plan, which has no homes and lends no space. */
  refined: z.boolean(),
  /** Over all tiers. */
  colors: z.int().positive(),
  lruShare: amount.max(1),
  originCost: amount,
  outsideCost: amount,
  sites: z.array(z.string()),
  /** From, to and cost, with sites by index. A link is two arcs. */
  arcs: z.array(z.tuple([index, index, amount])),
  /** By arc: what is added to its cost when a holder or an origin is chosen. Only where links have capacities. */
  tolls: z.array(amount).optional(),
  nodes: z
    .array(z.object({ id: z.string(), site: z.string(), color: index, capacity: amount }))
    .max(MAX_NODES),
  /** With these, a miss goes straight to a holder or a home. Without, it calls at every site on its way. */
  homes: z.array(homeRingSchema).optional(),
  fit: z.object({ k: z.number(), theta: z.number() }),
  separators: z.array(index),
  estimate: z.object({
    hops: amount,
    originShare: amount,
    /** By arc: the part of the delivered bytes that come back over it. */
    loads: z.array(amount).optional(),
  }),
  /** The distinct tags, each a mask over `nodes` in hexadecimal digits, lowest bits first. */
  tags: masks,
  /** Content ids by falling popularity. A split content stands once for each of its parts. */
  contents: indexes,
  /** For each entry of `contents`, an index into `tags`. */
  contentTags: indexes,
  /**
   * For each entry of `contents`, where its title is cut into sections: bit n is set for a cut before band n. The title's
   * own id stands for its last section. Each earlier one has an id of its own, and `EARLY_SECTION` here.
   */
  cuts: indexes.optional(),
});

/** No cut lies before band 0, so its bit is free to mark an entry that is no title. */
export const EARLY_SECTION = 1;

/** The long lists, in the order of the plan's JSON. */
export const PLAN_LISTS = ['tags', 'contents', 'contentTags', 'cuts'] as const;

export type Plan = z.output<typeof shapeSchema>;
export type HomeRing = z.output<typeof homeRingSchema>;
export type PlanNode = Plan['nodes'][number];

export const planSchema = shapeSchema.refine(isConsistent, {
  error: 'refers to a site, color or tag that it does not list',
  when: ({ issues }) => issues.length === 0,
});

function isConsistent({ sites, arcs, nodes, colors, tags, contents, contentTags, cuts }: Plan): boolean {
  const known = new Set(sites);
  return (
    arcs.every(([from, to]) => from < sites.length && to < sites.length) &&
    nodes.every(({ site, color }) => known.has(site) && color < colors) &&
    contentTags.length === contents.length &&
    (cuts ?? contents).length === contents.length &&
    contentTags.every((tag) => tag < tags.length)
  );
}

/** How many entries of a plan's long lists are read between two pauses. */
export const ENTRIES_PER_STEP = 512;

/** Does what `parseInput` does with `planSchema`, and yields often enough for a serving thread. */
export function* parsePlanInSteps(json: unknown, source: string): Generator<void, Plan> {
  const { tags, contents, contentTags, cuts, ...rest } = Object(json) as Plan;
  const outline = planSchema.safeParse({ ...rest, tags: [], contents: [], contentTags: [] }).data;
  const areKnownTags = (stretch: number[]) => areIndexes(stretch) && Math.max(...stretch) < tags.length;
  const isSound =
    outline &&
    (yield* everyStretch(tags, areMasks)) &&
    (yield* everyStretch(contents, areIndexes)) &&
    (yield* everyStretch(contentTags, areKnownTags)) &&
    contentTags.length === contents.length &&
    (cuts === undefined || ((yield* everyStretch(cuts, areIndexes)) && cuts.length === contents.length));
  // The schema words the fault.
  if (!isSound) return parseInput(planSchema, json, source);
  return { ...outline, tags, contents, contentTags, ...(cuts && { cuts }) };
}

function* everyStretch<Entry>(
  list: Entry[],
  passes: (stretch: Entry[]) => boolean,
): Generator<void, boolean> {
  if (!Array.isArray(list)) return false;
  for (let at = 0; at < list.length; at += ENTRIES_PER_STEP) {
    yield;
    if (!passes(list.slice(at, at + ENTRIES_PER_STEP))) return false;
  }
  return true;
}

/** How many contents have a tag. */
export function taggedContents({ contents, cuts }: Plan): number {
  const isCounted = (id: number, at: number) => id !== contents[at - 1] && cuts?.[at] !== EARLY_SECTION;
  return contents.reduce((count, id, at) => (isCounted(id, at) ? count + 1 : count), 0);
}

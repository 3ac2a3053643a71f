import { NodePlan, type Piece, type Plan } from '@colorcdn/core';

interface Tagging {
  /** A digit for each color, with color 0 last. Null where the plan gives no tag. */
  tag: string | null;
  /** The nodes of the tag, or else those of the home color. */
  holders: string[];
  /** Whether other slices of the content may have other holders. */
  split: boolean;
}

/** Reads what a plan says of a slice, as an edge reads it. */
export function taggingIn(plan: Plan | undefined): (piece: Piece) => Tagging {
  if (!plan) return () => ({ tag: null, holders: [], split: false });
  const reading = new NodePlan(plan, { id: '', site: '' });
  const colorOf = new Map(plan.nodes.map(({ id, color }) => [id, color]));
  return (piece) => {
    const holders = reading.holdersOf(piece);
    const colors = new Set(holders.map((id) => colorOf.get(id)));
    const digits = Array.from({ length: plan.colors }, (_, color) => Number(colors.has(color)));
    const tag = reading.isTagged(piece) ? digits.reverse().join('') : null;
    return { tag, holders, split: reading.isSplit(piece.content) };
  };
}

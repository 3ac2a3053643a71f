import type { Piece } from '../content.ts';

/** What the plan says a node should do with a slice. */
export type Claim =
  /** Its tag has the node's color. `worth` is its popularity: the colored area evicts the lowest first. */
  | { readonly kind: 'tagged'; readonly worth: number }
  /** The node is its home. With `keepsFirstMiss` it is stored even if nothing shows that it will be asked for again. */
  | { readonly kind: 'home'; readonly keepsFirstMiss?: boolean }
  | { readonly kind: 'none' };

/** The part of a plan that a node's cache needs. */
export interface Claims {
  /** The share of the node's capacity that belongs to the recency area. */
  readonly lruShare: number;
  /** Whether colored space that no claim needs may hold anything else. False in the paper's own scheme. */
  readonly lendsSpace: boolean;
  /** Whether a full cache stores only what is likely to be asked for again, and a home favors what has been hit. */
  readonly isSelective?: boolean;
  claimOn(piece: Piece): Claim;
}

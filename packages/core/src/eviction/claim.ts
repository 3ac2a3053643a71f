import type { Piece } from '../content.ts';

/** What the plan says a node should do with a slice. */
export type Claim =
  /** Its tag has the node's color. `worth` is its popularity: the colored area evicts the lowest first. */
  | { readonly kind: 'tagged'; readonly worth: number }
  /** It is outside the plan and its home color is the node's, so it may borrow empty colored space. */
  | { readonly kind: 'home' }
  | { readonly kind: 'none' };

/** The part of a plan that a node's cache needs. */
export interface Claims {
  /** The share of the node's capacity that belongs to the recency area. */
  readonly lruShare: number;
  /** Whether colored space that no claim needs may hold anything else. False in the paper's own scheme. */
  readonly lendsSpace: boolean;
  claimOn(piece: Piece): Claim;
}

import type { Piece } from '../content.ts';
import type { Claim } from '../eviction/claim.ts';
import type { Plan } from '../planning/plan.ts';
import type { Ring } from './home-rings.ts';
import { PlanIndex } from './plan-index.ts';

const HOME: Claim = { kind: 'home' };
const EAGER_HOME: Claim = { kind: 'home', keepsFirstMiss: true };
const NONE: Claim = { kind: 'none' };

/** In a ring this wide, a slice stays long enough that many are asked for again. */
const WIDE_RING = 0.15;

/** What a tag means to this node. */
const UNREAD = 0;
const OURS = 1;
const THEIRS = 2;

/** What a plan asks one node to keep. It is read on every hit, so each answer is made once and then reused. */
export class NodeClaims {
  readonly #index: PlanIndex;
  readonly #self: number;
  /** Those in which the node is a home. */
  readonly #rings: Ring[];
  readonly #readings: Uint8Array;
  /** By the content's entry in the plan. */
  readonly #tagged: (Claim | undefined)[];

  /** `self` is an index into the plan's nodes, or -1. */
  constructor(plan: Plan, self: number) {
    this.#index = PlanIndex.of(plan);
    this.#self = self;
    this.#rings =
      this.#index.homes?.all.filter(({ members }) => members.some(({ index }) => index === self)) ?? [];
    this.#readings = new Uint8Array(plan.tags.length);
    this.#tagged = new Array(plan.contents.length);
  }

  claimOn({ content, piece, position }: Piece): Claim {
    const { tags } = this.#index;
    const entry = tags.entryOf(content, position);
    const reading = entry < 0 ? THEIRS : this.#read(tags.tagAt(entry, piece));
    if (reading !== OURS) return this.#claimAsHome(content, entry >= 0);
    this.#tagged[entry] ??= { kind: 'tagged', worth: 1 / (1 + entry) };
    return this.#tagged[entry];
  }

  /** A home also keeps a tagged content, for the holders that have yet to fetch it. */
  #claimAsHome(content: number, isTagged: boolean): Claim {
    for (const ring of this.#rings) {
      if (ring.homeOf(content)?.index !== this.#self) continue;
      return isTagged || ring.width >= WIDE_RING ? EAGER_HOME : HOME;
    }
    return NONE;
  }

  #read(tag: number): number {
    if (this.#readings[tag] === UNREAD) {
      const holders = this.#index.tags.holdersOfTag(tag);
      this.#readings[tag] = holders.includes(this.#self) ? OURS : THEIRS;
    }
    return this.#readings[tag] as number;
  }
}

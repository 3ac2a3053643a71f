import type { Piece } from '../content.ts';
import type { Claim } from '../eviction/claim.ts';
import type { Plan } from '../planning/plan.ts';
import { PlanIndex } from './plan-index.ts';

const HOME: Claim = { kind: 'home' };
const NONE: Claim = { kind: 'none' };

/** What a tag means to this node. */
const UNREAD = 0;
const EMPTY = 1;
const OURS = 2;
const THEIRS = 3;

/** What a plan asks one node to keep. It is read on every hit, so each answer is made once and then reused. */
export class NodeClaims {
  readonly #index: PlanIndex;
  readonly #self: number;
  /** Undefined where the node is home to nothing. */
  readonly #homeColor: number | undefined;
  readonly #readings: Uint8Array;
  /** By the content's entry in the plan. */
  readonly #tagged: (Claim | undefined)[];

  /** `self` is an index into the plan's nodes, or -1. */
  constructor(plan: Plan, self: number) {
    this.#index = PlanIndex.of(plan);
    this.#self = self;
    this.#homeColor = plan.refined ? plan.nodes[self]?.color : undefined;
    this.#readings = new Uint8Array(plan.tags.length);
    this.#tagged = new Array(plan.contents.length);
  }

  claimOn({ content, piece }: Piece): Claim {
    const { tags } = this.#index;
    const entry = tags.entryOf(content);
    const reading = entry < 0 ? EMPTY : this.#read(tags.tagAt(entry, piece));
    if (reading === EMPTY) return this.#index.homeColorOf(content) === this.#homeColor ? HOME : NONE;
    if (reading === THEIRS) return NONE;
    this.#tagged[entry] ??= { kind: 'tagged', worth: 1 / (1 + entry) };
    return this.#tagged[entry];
  }

  #read(tag: number): number {
    if (this.#readings[tag] === UNREAD) {
      const holders = this.#index.tags.holdersOfTag(tag);
      if (holders.length === 0) this.#readings[tag] = EMPTY;
      else this.#readings[tag] = holders.includes(this.#self) ? OURS : THEIRS;
    }
    return this.#readings[tag] as number;
  }
}

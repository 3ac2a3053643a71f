import { bytesOf } from '../kit/origin.ts';

/** Of the draws of `favorite`, this share goes to this share of the items. */
const HOT = { draws: 0.97, items: 0.04 };

/** Each actor has its own, so that its choices depend on the seed alone and not on who ran first. */
export class Dice {
  #state: number;

  constructor(seed: string, actor: string) {
    this.#state = bytesOf(`${seed} ${actor}`, 4).readInt32BE() | 1;
  }

  /** In [0, 1), by xorshift: a hash for each draw would slow the viewers. */
  uniform(): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) / 2 ** 32;
  }

  /** A whole number from `least` up to, but not including, `end`. */
  between(least: number, end: number): number {
    return least + Math.floor(this.uniform() * (end - least));
  }

  chance(share: number): boolean {
    return this.uniform() < share;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.between(0, items.length)];
  }

  /** Prefers the first items. */
  favorite<Item>(items: readonly Item[]): Item {
    return items[this.between(0, this.chance(HOT.draws) ? HOT.items * items.length : items.length)];
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    const left = [...items];
    return items.map(() => left.splice(this.between(0, left.length), 1)[0]);
  }
}

// Demand is modeled here without the product's code, so that it can judge the product's fit and plan.
import { bytesOf, type Files } from './origin.ts';

/** Titles of one size, where rank r is asked for in proportion to r^(k-1) e^(-r/theta). */
export class GammaCatalogue {
  readonly files: Files = new Map();
  readonly #paths: string[];
  /** At index i, the share of requests that go to the top i + 1 titles. */
  readonly #cumulative: number[];

  constructor({ k, theta, titles, size }: { k: number; theta: number; titles: number; size: number }) {
    const ranks = Array.from({ length: titles }, (_, at) => at + 1);
    let total = 0;
    const sums = ranks.map((rank) => (total += rank ** (k - 1) * Math.exp(-rank / theta)));
    this.#cumulative = sums.map((sum) => sum / total);
    // Names say nothing about rank.
    this.#paths = ranks.map((rank) => `/titles/${bytesOf(`rank ${rank}`, 6).toString('hex')}.mp4`);
    for (const path of this.#paths) this.files.set(path, bytesOf(path, size));
  }

  /** The origin share of a lone cache that always holds exactly the most popular titles. */
  perfectLfuOriginShare(titlesHeld: number): number {
    return 1 - this.#cumulative[titlesHeld - 1];
  }

  /** The path of a title, given a uniform number in [0, 1). */
  pick(uniform: number): string {
    return this.#paths[this.#cumulative.findIndex((share) => uniform < share)];
  }
}

/** Uniform numbers in [0, 1), the same on every run. */
export function seededRandom(seed: string): () => number {
  let draws = 0;
  return () => bytesOf(`${seed} ${draws++}`, 4).readUInt32BE() / 2 ** 32;
}

import { seededRandom } from './catalogue.ts';
import type { Edge } from './cluster.ts';
import type { Files } from './origin.ts';
import { type Reply, view } from './viewer.ts';

const VIEWERS = 8;

interface Titles {
  files: Files;
  pick(uniform: number): string;
}

export type Viewing = Pick<Reply, 'cacheStatus'> & { path: string; bytes: number };

/** Viewers spread evenly over some edges, who check every byte. */
export class Audience {
  /** The requests that succeeded, in the order that they ended. */
  readonly viewings: Viewing[] = [];
  readonly #edges: Edge[];
  readonly #titles: Titles;
  readonly #random: () => number;

  constructor(edges: Edge[], titles: Titles, seed = 'audience') {
    this.#edges = edges;
    this.#titles = titles;
    this.#random = seededRandom(seed);
  }

  /** Makes this many requests, several at a time. Throws if any fails. */
  watch(requests: number): Promise<Viewing[]> {
    let left = requests;
    return this.#watchWhile(() => left-- > 0);
  }

  /** Keeps making requests for as long as `event` takes. Throws if any fails. */
  async watchDuring(event: () => Promise<unknown>): Promise<Viewing[]> {
    let over = false;
    const [viewings] = await Promise.all([
      this.#watchWhile(() => !over),
      event().finally(() => (over = true)),
    ]);
    return viewings;
  }

  async #watchWhile(wanted: () => boolean): Promise<Viewing[]> {
    const before = this.viewings.length;
    const failures: string[] = [];
    const viewer = async () => {
      while (failures.length === 0 && wanted()) {
        const edge = this.#edges[Math.floor(this.#random() * this.#edges.length)];
        const path = this.#titles.pick(this.#random());
        await this.#watchOne(edge, path).catch((error) => failures.push(`${path} at ${edge.id}: ${error}`));
      }
    };
    await Promise.all(Array.from({ length: VIEWERS }, viewer));
    if (failures.length > 0) throw new Error(`viewers saw failed requests:\n${failures.join('\n')}`);
    return this.viewings.slice(before);
  }

  async #watchOne(edge: Edge, path: string): Promise<void> {
    const { status, body, cacheStatus } = await view(edge, path);
    if (status !== 200) throw new Error(`status ${status}, ${body.subarray(0, 200)}`);
    if (!this.#titles.files.get(path)?.equals(body)) throw new Error('wrong bytes');
    this.viewings.push({ path, cacheStatus, bytes: body.length });
  }
}

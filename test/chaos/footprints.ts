import type { Daemon } from './daemon.ts';
import type { Journal } from './journal.ts';
import { type Footprint, floorsOf, leak } from './oracles.ts';

const inMib = (floors: number[]) =>
  `${floors.map((bytes) => (bytes / 2 ** 20).toFixed(1)).join(' then ')} MiB`;

/** The memory and descriptors of the services that last through a run. */
export class Footprints {
  readonly #readings: Map<Daemon, Footprint[]>;

  constructor(daemons: Daemon[]) {
    this.#readings = new Map(daemons.map((daemon) => [daemon, []]));
  }

  async read(): Promise<void> {
    await Promise.all([...this.#readings].map(async ([daemon, all]) => all.push(await daemon.measure())));
  }

  /** Returns a line of figures for each service. */
  judge(journal: Journal): string[] {
    return [...this.#readings].map(([{ name }, readings]) => {
      const [heap, buffers, descriptors] = (['heap', 'buffers', 'descriptors'] as const).map((what) => {
        const values = readings.map((reading) => reading[what]);
        journal.note(`${what} of ${name}: ${values.join(' ')}`);
        journal.find(leak(name, what, values));
        return floorsOf(values);
      });
      return `${name}: heap ${inMib(heap)}, buffers ${inMib(buffers)}, descriptors ${descriptors.join(' then ')}`;
    });
  }
}

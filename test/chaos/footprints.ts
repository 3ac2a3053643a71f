import type { Daemon } from './daemon.ts';
import type { Journal } from './journal.ts';
import { floorsOf, leak } from './oracles.ts';

/** The memory and descriptors of the services that last through a run. */
export class Footprints {
  readonly #readings: Map<Daemon, { bytes: number; descriptors: number }[]>;

  constructor(daemons: Daemon[]) {
    this.#readings = new Map(daemons.map((daemon) => [daemon, []]));
  }

  async read(): Promise<void> {
    await Promise.all([...this.#readings].map(async ([daemon, all]) => all.push(await daemon.measure())));
  }

  /** Returns a line of figures for each service. */
  judge(journal: Journal): string[] {
    return [...this.#readings].map(([{ name }, readings]) => {
      const [bytes, descriptors] = (['bytes', 'descriptors'] as const).map((what) => {
        const values = readings.map((reading) => reading[what]);
        journal.note(`${what} of ${name}: ${values.join(' ')}`);
        journal.find(leak(name, what, values));
        return floorsOf(values);
      });
      const mebibytes = bytes.map((count) => (count / 2 ** 20).toFixed(1));
      return `${name}: ${mebibytes.join(' then ')} MiB, ${descriptors.join(' then ')} descriptors`;
    });
  }
}

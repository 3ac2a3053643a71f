// A service's id may be removed and later given to another customer. A tenure is one life of an id. Tokens are made
// for a tenure, and see nothing from before it.
import { type Config, idSchema, trafficSchema } from '@colorcdn/core';
import { z } from 'zod';
import { OptimisticLock } from '../documents/optimistic-lock.ts';
import { listOf, StoredList } from '../documents/stored-list.ts';
import { rowOf } from '../store/stats.ts';
import type { Store, StoredDocument } from '../store/store.ts';
import type { Thread } from '../threads/thread.ts';

/** Besides those of the services in the config. */
const MAX_ENDED_TENURES = 1000;

export const tenureSchema = z.object({
  service: idSchema,
  /** When it was added, which also tells it from the id's other tenures. 0 for a service of the first config. */
  since: z.number(),
  /** The sums that the id had by then. */
  earlierTraffic: trafficSchema.optional(),
  /** The demand may still name the contents of an earlier tenure. */
  hasEarlierDemand: z.boolean().optional(),
});

export type Tenure = z.output<typeof tenureSchema>;

const tenureIn = (tenures: readonly Tenure[], service: string): Tenure =>
  tenures.find((tenure) => tenure.service === service) ?? { service, since: 0 };

const idsOf = ({ services }: Config): string[] => services.map(({ id }) => id);

export class Tenures {
  readonly #store: Store;
  readonly #thread: Thread;
  readonly #list: StoredList<Tenure>;
  readonly #demandLock = new OptimisticLock('demand');

  constructor(store: Store, thread: Thread) {
    this.#store = store;
    this.#thread = thread;
    this.#list = new StoredList(store.documents, 'tenures', tenureSchema);
  }

  /** The newest tenure of each. */
  async of(services: readonly string[]): Promise<Tenure[]> {
    const tenures = await this.#list.entries();
    return services.map((service) => tenureIn(tenures, service));
  }

  /** Begins a tenure for each service that `next` adds. Call it before that config is written. */
  follow(old: Config, next: Config): Promise<void> {
    const [known, configured] = [new Set(idsOf(old)), idsOf(next)];
    return this.#begin(
      configured.filter((id) => !known.has(id)),
      configured,
    );
  }

  /**
   * Takes an export's tenures for the services of its config. Where this store has seen a later one, its records
   * may be of either customer, so a new tenure begins.
   */
  async restore(exported: StoredDocument | undefined, config: Config): Promise<void> {
    const configured = idsOf(config);
    const theirs = exported ? listOf(exported, tenureSchema, 'the imported tenures') : [];
    const disputed = (await this.of(configured))
      .filter(({ service, since }) => since > tenureIn(theirs, service).since)
      .map(({ service }) => service);
    await this.#begin(disputed, configured);
    const taken = theirs.filter(({ service }) => configured.includes(service) && !disputed.includes(service));
    if (taken.length > 0) await this.#put(configured, () => taken);
  }

  /**
   * Call it before a token can rank these services' contents. It isn't done when a tenure begins, so that undoing the
   * removal of a service costs no popularity where nobody has a token.
   */
  async forgetEarlierDemand(services: readonly string[]): Promise<void> {
    const { documents, reports } = this.#store;
    const reused = (await this.of(services)).filter(({ hasEarlierDemand }) => hasEarlierDemand);
    const without = reused.map(({ service }) => service);
    if (without.length === 0) return;
    await this.#demandLock.update(async () => {
      const counts = { demand: await documents.read('demand'), reports: await reports.waiting() };
      const demand = await this.#thread.run('foldCountsWithout', { counts, services: without });
      return documents.write('demand', demand, counts.demand?.stamp);
    });
    await this.#list.update((tenures) =>
      tenures.map((tenure) =>
        without.includes(tenure.service) ? { ...tenure, hasEarlierDemand: undefined } : tenure,
      ),
    );
  }

  async #begin(added: readonly string[], configured: readonly string[]): Promise<void> {
    if (added.length === 0) return;
    const traffic = await this.#store.reports.traffic();
    await this.#put(configured, (tenures) =>
      added.map((service) => {
        const earlierTraffic = traffic.get(rowOf('service', service));
        const since = Math.max(Date.now(), tenureIn(tenures, service).since + 1);
        return { service, since, earlierTraffic, hasEarlierDemand: earlierTraffic && true };
      }),
    );
  }

  #put(configured: readonly string[], make: (tenures: readonly Tenure[]) => Tenure[]): Promise<void> {
    return this.#list.update((old) => {
      const all = [...new Map([...old, ...make(old)].map((tenure) => [tenure.service, tenure])).values()];
      const ended = all.filter(({ service }) => !configured.includes(service));
      const dropped = new Set(ended.sort((a, b) => b.since - a.since).slice(MAX_ENDED_TENURES));
      return all.filter((tenure) => !dropped.has(tenure));
    });
  }
}

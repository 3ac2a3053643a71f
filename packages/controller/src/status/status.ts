import { z } from 'zod';
import type { CertificateStore } from '../acme/certificate-store.ts';
import { certificateStatuses } from '../acme/status.ts';
import type { Registry } from '../cluster/registry.ts';
import type { Configuration } from '../config/configuration.ts';
import type { Followers } from '../config-file/followers.ts';
import { decodeJson, encodeJson } from '../documents/json.ts';
import { OptimisticLock } from '../documents/optimistic-lock.ts';
import { DocumentCache } from '../documents/published.ts';
import { StoredList } from '../documents/stored-list.ts';
import { TOTAL_ROW } from '../store/stats.ts';
import { type Documents, stamped } from '../store/store.ts';
import { acmeFindings } from './acme-findings.ts';
import { type StatusAnswer, stateOf, tablesOf } from './answer.ts';
import { configFileFindings } from './config-file-findings.ts';
import { follow, incidentSchema, pastProblems } from './findings.ts';
import { Inbox } from './inbox.ts';
import { certificateFindings, nodeFindings } from './node-findings.ts';
import { dayOf, type HealthPeriod, periodSchema, pointsOf, withOutcomes } from './periods.ts';
import { NOTHING_RECENT, recentSchema, withNews } from './recent.ts';
import { trafficFindings } from './traffic-findings.ts';

/** The document is written whole, so a large network's is written less often. */
const SAVE = { leastMs: 1000, mostMs: 5000, bytesPerMs: 128 };

const storedStatusSchema = z.object({
  format: z.literal(1),
  recent: recentSchema,
  incidents: z.array(incidentSchema),
  periods: z.array(periodSchema),
});

type StoredStatus = z.output<typeof storedStatusSchema>;

const BLANK: StoredStatus = { format: 1, recent: NOTHING_RECENT, incidents: [], periods: [] };

interface StatusParts {
  documents: Documents;
  configuration: Configuration;
  registry: Registry;
  certificates: CertificateStore;
  followers: Followers;
}

/** Knows what is wrong. Each controller adds what it has heard to one document, from which all of them answer. */
export class Status {
  readonly inbox = new Inbox();
  readonly #parts: StatusParts;
  readonly #cache: DocumentCache<StoredStatus>;
  readonly #history: StoredList<HealthPeriod>;
  readonly #lock = new OptimisticLock('status');
  #storedBytes = 0;

  constructor(parts: StatusParts) {
    this.#parts = parts;
    this.#cache = new DocumentCache(parts.documents, 'status', ({ body }) =>
      decodeJson(body, storedStatusSchema, 'the stored status'),
    );
    this.#history = new StoredList(parts.documents, 'status-history', periodSchema);
  }

  get saveEveryMs(): number {
    return Math.max(SAVE.leastMs, Math.min(SAVE.mostMs, this.#storedBytes / SAVE.bytesPerMs));
  }

  /** With what this controller has yet to save. The history is that of a row, or else the total. */
  async read(historyOf: string | undefined, now: number): Promise<StatusAnswer> {
    const [{ next, problems, omitted, members, config }, closed] = await Promise.all([
      this.#assess(now),
      this.#history.entries(),
    ]);
    return {
      at: now,
      state: stateOf(problems),
      problems,
      omitted,
      ...tablesOf(next.recent, problems, members, config),
      past: pastProblems(next.incidents, now),
      historyOf,
      history: pointsOf(dayOf([...closed, ...next.periods], now), historyOf ?? TOTAL_ROW),
    };
  }

  /** Writes nothing while nothing happens. */
  async save(now: number): Promise<void> {
    await this.#lock.update(async () => {
      const { stored, news, next } = await this.#assess(now);
      await this.#archive(stored?.value.periods[1], now);
      const [document, replaces] = [stamped('', encodeJson(next)), stored?.published.stamp];
      this.#storedBytes = document.body.length;
      const isSaved =
        document.stamp === replaces || (await this.#parts.documents.write('status', document, replaces));
      if (isSaved) this.inbox.remove(news);
      return isSaved;
    });
  }

  async #assess(now: number) {
    const { configuration, registry, certificates, followers } = this.#parts;
    // Before the document is read, so that what is being saved meanwhile is in one of the two.
    const news = this.inbox.peek();
    const [stored, versioned, { members }, clock] = await Promise.all([
      this.#cache.current(),
      configuration.current(),
      registry.snapshot(),
      registry.now(),
    ]);
    this.inbox.knowNodes(members);
    const [old, config] = [stored?.value ?? BLANK, versioned?.value.config];
    const { recent, added } = withNews(old.recent, news, { clock, now, config });
    const findings = [
      ...(config ? trafficFindings(recent, config, clock) : []),
      ...nodeFindings(members, recent, versioned?.value, now),
      ...certificateFindings(recent, now),
      ...acmeFindings(await certificateStatuses(certificates, config)),
      ...configFileFindings(await followers.current(), versioned?.value.version),
    ];
    const { incidents, problems, omitted } = follow(old.incidents, findings, now);
    const next: StoredStatus = {
      format: 1,
      recent,
      incidents,
      periods: withOutcomes(old.periods, added, now),
    };
    return { stored, news, next, problems, omitted, members, config };
  }

  async #archive(closed: HealthPeriod | undefined, now: number): Promise<void> {
    if (!closed || dayOf([closed], now).length === 0) return;
    await this.#history.update((periods) =>
      periods.some(({ at }) => at === closed.at) ? periods : dayOf([...periods, closed], now),
    );
  }
}

import { randomUUID } from 'node:crypto';
import type { Purge, Traffic } from '@colorcdn/core';
import { History } from '../documents/history.ts';
import { OptimisticLock } from '../documents/optimistic-lock.ts';
import { PublishedDocument } from '../documents/published.ts';
import type { Parts } from '../parts.ts';
import { type DocumentName, MAX_LOGGED_PURGES, type StoredDocument } from '../store/store.ts';
import { COUNTERS, trafficSince } from '../store/traffic.ts';
import { type Backup, EXPORTED_NAMES } from './export-file.ts';
import { exportUsage, importUsage } from './usage.ts';

/** Takes the state out of a store, and brings it into any other. Nodes and jobs stay behind. */
export class Backups {
  readonly #parts: Parts;
  readonly #clusterToken: string;
  readonly #extraToken: string | undefined;
  readonly #lock = new OptimisticLock('state');

  constructor(parts: Parts, clusterToken: string, extraToken?: string) {
    this.#parts = parts;
    this.#clusterToken = clusterToken;
    this.#extraToken = extraToken;
  }

  async export(): Promise<PublishedDocument> {
    const { store, configuration, readingThread } = this.#parts;
    const config = (await configuration.required()).value;
    // Before the demand, so that a report which is folded meanwhile is in one of the two.
    const reports = await store.reports.waiting();
    const documents: Backup['documents'] = {};
    for (const name of EXPORTED_NAMES) documents[name] = await store.documents.read(name);
    if (reports.length > 0) {
      documents.demand = await readingThread.run('foldCounts', { demand: documents.demand, reports });
    }
    const traffic = Object.fromEntries(await store.reports.traffic());
    const { purges } = await store.purges.after(0, MAX_LOGGED_PURGES);
    const backup = { config, documents, traffic, purges, usage: await exportUsage(store.usage) };
    return new PublishedDocument(
      await readingThread.run('writeExport', { backup, token: this.#clusterToken, now: Date.now() }),
    );
  }

  /** Nothing changes unless the whole file is sound. Each step is safe to repeat, should the store break off. */
  async import(bytes: Uint8Array, token = this.#clusterToken) {
    const { configuration, readingThread } = this.#parts;
    const inForce = (await configuration.current())?.value.config;
    const backup = await readingThread.run('readExport', {
      bytes,
      token,
      extraToken: this.#extraToken,
      inForce,
    });
    return this.#lock.update(() => this.#restore(backup));
  }

  async #restore({ config, documents, traffic, purges, usage }: Backup) {
    const configVersion = await this.#parts.configuration.reinstate(config);
    const isAhead = await this.#raiseTraffic(traffic);
    // These go last, so that no imported token opens a service of another tenure meanwhile.
    const { tenures, tokens, ...rest } = documents;
    const others: Backup['documents'] = rest;
    for (const name of EXPORTED_NAMES) {
      const document = others[name];
      // The samples of a traffic table that has since grown would leave a gap in its history.
      if (document && (isAhead || name !== 'stats-history')) await this.#restoreDocument(name, document);
    }
    await this.#parts.tenures.restore(tenures, config.config);
    await this.#parts.limitedTokens.merge(tokens);
    await this.#addPurges(purges);
    if (usage) await importUsage(this.#parts.store.usage, usage, Date.now());
    return { configVersion, documents: ['config', ...Object.keys(documents)] };
  }

  /** What tells of the past is merged, so that an import erases no trace and can be rolled back. */
  async #restoreDocument(name: DocumentName, document: StoredDocument): Promise<void> {
    const { store, plans, audit, certificates } = this.#parts;
    if (name === 'plan') return plans.reinstate(document);
    if (name === 'audit') return audit.merge(document);
    if (name === 'acme-accounts') return certificates.mergeAccounts(document);
    if (name === 'certificates') return certificates.mergeCertificates(document);
    if (name === 'config-history' || name === 'plan-history') {
      return new History(store.documents, name).merge(document);
    }
    await new OptimisticLock(name).update(async () =>
      store.documents.write(name, document, await store.documents.stamp(name)),
    );
  }

  /** Sums never fall, since metrics show them as counters. Says whether any rose. */
  async #raiseTraffic(wanted: Record<string, Traffic>): Promise<boolean> {
    const { reports } = this.#parts.store;
    const present = await reports.traffic();
    const traffic: Record<string, Traffic> = {};
    for (const [row, sums] of Object.entries(wanted)) {
      const lack = trafficSince(present.get(row), sums);
      if (COUNTERS.some((counter) => lack[counter] > 0)) traffic[row] = lack;
    }
    if (Object.keys(traffic).length === 0) return false;
    return reports.add({ sender: `import/${randomUUID()}`, sequence: 1, traffic, counts: '' });
  }

  /** For edges that have been down since before the export. The log only grows at its end. */
  async #addPurges(purges: Purge[]): Promise<void> {
    const log = this.#parts.store.purges;
    let newest = (await log.after(0, MAX_LOGGED_PURGES)).purges.at(-1)?.seq ?? 0;
    for (const { seq, ...request } of purges) if (seq > newest) newest = await log.append(request, seq);
  }
}

import { generateKeyPairSync } from 'node:crypto';
import {
  type AcmeSettings,
  type CertificateBundle,
  type Config,
  certificateNames,
  MAX_CERTIFICATES,
} from '@colorcdn/core';
import { encodeJson } from '../documents/json.ts';
import { listOf, StoredList } from '../documents/stored-list.ts';
import { type Documents, type Freshness, type StoredDocument, stamped } from '../store/store.ts';
import {
  type Account,
  accountSchema,
  type CertificateRecord,
  certificateRecordSchema,
  dueAt,
  failureAfter,
  type Issued,
  type OrderFailure,
} from './records.ts';

const MAX_ACCOUNTS = 8;
const FORGET_FAILURE_MS = 24 * 3600_000;
/** Beyond the config's names, those that have left it are kept while valid, so that a rollback needs no order. */
const MAX_RECORDS = 2 * MAX_CERTIFICATES;

/** The config's names, as one version of the config and of the records has them. */
interface Wanted {
  records: CertificateRecord[];
  /** What nodes get, before it is sealed. */
  bundle: StoredDocument;
}

export const newPrivateKey = (): string =>
  String(
    generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ type: 'pkcs8', format: 'pem' }),
  );

/** The ACME accounts and the certificates, with their private keys. */
export class CertificateStore {
  readonly #accounts: StoredList<Account>;
  readonly #records: StoredList<CertificateRecord>;
  #cached: (Wanted & { config: Config; stored: readonly CertificateRecord[] }) | undefined;

  constructor(documents: Documents) {
    this.#accounts = new StoredList(documents, 'acme-accounts', accountSchema);
    this.#records = new StoredList(documents, 'certificates', certificateRecordSchema);
  }

  /** Nothing while ACME is off. Every heartbeat asks. */
  async wantedBy(config: Config | undefined, freshness?: Freshness): Promise<Wanted | undefined> {
    if (!config?.acme) return undefined;
    const stored = await this.#records.entries(freshness);
    if (this.#cached?.config === config && this.#cached.stored === stored) return this.#cached;
    const byName = new Map(stored.map((record) => [record.name, record]));
    const records = certificateNames(config).map((name) => byName.get(name) ?? { name });
    const bundle: CertificateBundle = records.map(({ name, issued }) => ({
      name,
      pair: issued && { cert: issued.cert, key: issued.key },
    }));
    this.#cached = { config, stored, records, bundle: stamped('', encodeJson(bundle)) };
    return this.#cached;
  }

  /** The names to order now. Those that have failed least come first, so that a failing name starves no other. */
  async dueFor(config: Config | undefined): Promise<string[]> {
    const [settings, wanted] = [config?.acme, await this.wantedBy(config)];
    if (!settings || !wanted) return [];
    return wanted.records
      .filter((record) => dueAt(record, settings) <= Date.now())
      .sort((a, b) => (a.failure?.count ?? 0) - (b.failure?.count ?? 0))
      .map(({ name }) => name);
  }

  /** A new key is stored before it is used, so that no account is ever made with a key that is then lost. */
  async accountKeyFor({ directory, externalAccount }: AcmeSettings): Promise<string> {
    const fresh = { directory, keyId: externalAccount?.keyId, key: newPrivateKey() };
    await this.#addAccounts([fresh]);
    return ((await this.#accounts.entries()).find((each) => isSameAccount(each, fresh)) ?? fresh).key;
  }

  saveIssued(name: string, issued: Issued): Promise<void> {
    return this.#change([name], () => ({ name, issued }));
  }

  /** The old certificates stay. */
  saveFailure(names: string[], setback: OrderFailure, settings: AcmeSettings): Promise<void> {
    return this.#change(names, (old) => ({
      ...old,
      failure: failureAfter(old.failure, setback, settings, Date.now()),
    }));
  }

  /** For an import, which never puts an older certificate in the place of a newer one. */
  mergeCertificates(document: StoredDocument): Promise<void> {
    const imported = listOf(document, certificateRecordSchema, 'the imported certificates');
    const byName = new Map(imported.map(({ name, issued }) => [name, issued]));
    return this.#change([...byName.keys()], (old) => {
      const issued = byName.get(old.name);
      return issued && issued.issuedAt > (old.issued?.issuedAt ?? 0) ? { name: old.name, issued } : old;
    });
  }

  mergeAccounts(document: StoredDocument): Promise<void> {
    return this.#addAccounts(listOf(document, accountSchema, 'the imported accounts'));
  }

  #addAccounts(accounts: Account[]): Promise<void> {
    return this.#accounts.update((known) => {
      const added = accounts.filter((account) => !known.some((each) => isSameAccount(each, account)));
      return added.length > 0 ? [...known, ...added].slice(-MAX_ACCOUNTS) : known;
    });
  }

  /** Records stand in the order of their last change, so those dropped first are no longer being renewed. */
  #change(names: string[], change: (old: CertificateRecord) => CertificateRecord): Promise<void> {
    return this.#records.update((records) => {
      const others = new Map(records.map((record) => [record.name, record]));
      const changed = names.map((name) => change(others.get(name) ?? { name }));
      for (const name of names) others.delete(name);
      return [...[...others.values()].filter(isWorthKeeping), ...changed].slice(-MAX_RECORDS);
    });
  }
}

const isSameAccount = (a: Account, b: Account): boolean => a.directory === b.directory && a.keyId === b.keyId;

/** A name that is still in the config is tried again long before its failure is forgotten. */
function isWorthKeeping({ issued, failure }: CertificateRecord): boolean {
  return (issued?.validTo ?? 0) > Date.now() || (failure?.retryAt ?? 0) > Date.now() - FORGET_FAILURE_MS;
}

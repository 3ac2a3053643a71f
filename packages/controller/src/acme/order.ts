// The job that orders certificates. Its lane runs one at a time, across all controllers.
import { type AcmeSettings, type KeyPair, MAX_CHALLENGES, messageOf } from '@colorcdn/core';
import { type Logger, parsePair } from '@colorcdn/runtime';
import type { Configuration } from '../config/configuration.ts';
import { UnavailableError } from '../store/store.ts';
import { Authority, type PlacedOrder, RateLimitError } from './authority.ts';
import type { CertificateStore } from './certificate-store.ts';
import type { Issued } from './records.ts';
import type { RollCall } from './roll-call.ts';

const MAX_ERROR_LENGTH = 600;

interface OrderParts {
  configuration: Configuration;
  certificates: CertificateStore;
  rollCall: RollCall;
}

/** Orders the first few names that are due, or the one that an operator wants to `renew`. Throws if any fails. */
export async function orderCertificates(
  parts: OrderParts,
  renew: string | undefined,
  signal: AbortSignal,
  logger: Logger,
): Promise<void> {
  try {
    const { config, version } = (await parts.configuration.required()).value;
    const due = renew ? [renew] : await parts.certificates.dueFor(config);
    if (config.acme && due.length > 0) await new Orders(parts, config.acme, signal, logger).run(due, version);
  } finally {
    // A job that was stopped runs again, and the roll call may be that run's by now.
    if (!signal.aborted) await parts.rollCall.close();
  }
}

class Orders {
  readonly #parts: OrderParts;
  readonly #settings: AcmeSettings;
  readonly #signal: AbortSignal;
  readonly #logger: Logger;
  readonly #errors: string[] = [];

  constructor(parts: OrderParts, settings: AcmeSettings, signal: AbortSignal, logger: Logger) {
    this.#parts = parts;
    this.#settings = settings;
    this.#signal = signal;
    this.#logger = logger;
  }

  async run(due: string[], configVersion: number): Promise<void> {
    await this.#order(due, configVersion);
    if (this.#errors.length > 0) throw new Error(this.#errors.join('; '));
  }

  async #order(due: string[], configVersion: number): Promise<void> {
    const { certificates, rollCall } = this.#parts;
    const resolvers = await rollCall.count(this.#signal).catch(this.#blame(due, { isLocal: true }));
    if (!resolvers) return;
    const accountKey = await certificates.accountKeyFor(this.#settings);
    const authority = await Authority.signIn(this.#settings, accountKey, this.#signal).catch(
      this.#blame(due),
    );
    if (!authority) return;

    const orders: PlacedOrder[] = [];
    for (const name of due.slice(0, MAX_CHALLENGES)) {
      await authority.place(name).then((order) => orders.push(order), this.#blame([name]));
    }
    const challenges = orders.flatMap(({ name, open }) => (open ? { name, proof: open.proof } : []));
    try {
      if (challenges.length > 0)
        await rollCall.publish({ challenges, configVersion }, resolvers, this.#signal);
    } catch (error) {
      return this.#blame(orders.map(({ name }) => name))(error);
    }
    // All must end before the challenges are withdrawn.
    const outcomes = await Promise.allSettled(
      orders.map((order) => this.#complete(authority, order).catch(this.#blame([order.name]))),
    );
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  async #complete(authority: Authority, order: PlacedOrder): Promise<void> {
    const { name } = order;
    const issued = checked(name, await authority.complete(order), this.#settings);
    await this.#parts.certificates.saveIssued(name, issued);
    this.#logger.info({ certificate: name, expires: new Date(issued.validTo) }, 'certificate issued');
  }

  /** Makes a handler that stores an error as these names' own. The job's end or a lost store is none of theirs. */
  #blame(names: string[], { isLocal = false } = {}): (cause: unknown) => Promise<undefined> {
    return async (cause) => {
      if (this.#signal.aborted || cause instanceof UnavailableError) throw cause;
      const error = messageOf(cause).slice(0, MAX_ERROR_LENGTH);
      const retryAfterMs = cause instanceof RateLimitError ? cause.retryAfterMs : 0;
      await this.#parts.certificates.saveFailure(names, { error, isLocal, retryAfterMs }, this.#settings);
      this.#errors.push(names.length === 1 ? `${names[0]}: ${error}` : error);
    };
  }
}

/** Nodes must never trade a certificate that works for one that doesn't. */
function checked(name: string, { cert, key }: KeyPair, { directory }: AcmeSettings): Issued {
  const { names, validFrom, validTo } = parsePair(cert, key);
  if (!names.includes(name)) throw new Error('the authority sent a certificate for another name');
  if (validTo <= Date.now())
    throw new Error("the new certificate has ended already: check the controller's clock");
  return { cert, key, directory, issuedAt: Date.now(), validFrom, validTo };
}

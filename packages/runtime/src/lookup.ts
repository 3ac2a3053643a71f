// Node asks the system about a name for every new connection, and has two threads for all such questions. So while
// DNS is away, questions about one name would queue up and hold back those about every other.
import dns, { type LookupAddress } from 'node:dns';
import type { LookupFunction } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';

const MAX_NAMES = 4096;
/** After this long without an answer, the last one serves. */
const PATIENCE_MS = 250;
/** Node gives up on each address but the last after 250 ms, which is too soon for a far origin. */
const ATTEMPT_MS = 1000;

type Resolve = (name: string) => Promise<LookupAddress[]>;

/** Asks one question at a time about each name, and keeps to the last answer while DNS gives none. */
export class DnsCache {
  readonly #resolve: Resolve;
  readonly #questions = new Map<string, Promise<LookupAddress[]>>();
  readonly #answers = new LRUCache<string, LookupAddress[]>({ max: MAX_NAMES });

  constructor(resolve: Resolve) {
    this.#resolve = resolve;
  }

  addressesOf(name: string): Promise<LookupAddress[]> {
    const question =
      this.#questions.get(name) ?? this.#find(name).finally(() => this.#questions.delete(name));
    this.#questions.set(name, question);
    const last = this.#answers.get(name);
    return last ? Promise.race([question, sleep(PATIENCE_MS, last, { ref: false })]) : question;
  }

  async #find(name: string): Promise<LookupAddress[]> {
    const last = this.#answers.get(name);
    const found = await this.#resolve(name).catch((error) => {
      if (last && error.code !== 'ENOTFOUND') return last;
      // A name that is gone may have left its address to someone else.
      this.#answers.delete(name);
      throw error;
    });
    this.#answers.set(name, found);
    return found;
  }
}

const dnsCache = new DnsCache((name) => dns.promises.lookup(name, { all: true, hints: dns.ADDRCONFIG }));

const lookup: LookupFunction = (name, _, done) =>
  void dnsCache.addressesOf(name).then(
    (addresses) => done(null, addresses),
    (error) => done(error, []),
  );

/** Socket options for connections to origins, edges and controllers. */
export const BY_NAME = { lookup, autoSelectFamily: true, autoSelectFamilyAttemptTimeout: ATTEMPT_MS };

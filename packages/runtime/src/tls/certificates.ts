import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type CertificateBundle, InputError, type KeyPair, messageOf } from '@colorcdn/core';
import type { Logger } from '../logger.ts';
import { readPem } from '../trust.ts';
import { findPairs, type Pair, parsePair } from './pairs.ts';

/** The pairs in force, which follow a folder and what the controller has obtained by ACME. */
export class Certificates {
  /** By the certificate's path in the folder, in alphabetical order, and then by `acme:NAME`. */
  pairs = new Map<string, Pair>();
  /** Why a pair in the folder is not in force. */
  problems = new Map<string, string>();
  readonly #dir: string | undefined;
  readonly #logger: Logger;
  #inFolder = new Map<string, Pair>();
  #issued = new Map<string, Pair>();
  #byName = new Map<string, Pair[]>();

  private constructor(dir: string | undefined, logger: Logger) {
    this.#dir = dir;
    this.#logger = logger;
  }

  static async load(dir: string | undefined, logger: Logger): Promise<Certificates> {
    const certificates = new Certificates(dir, logger);
    await certificates.reload().catch((cause) => {
      throw new InputError(`--tls-dir: ${messageOf(cause)}`, { cause });
    });
    return certificates;
  }

  /**
   * The pairs to offer for a name, one for each type of key. An exact name goes before a wildcard, unless only the
   * wildcard's certificate is valid now. A name that no certificate has gets the default.
   */
  forName(serverName: string): Pair[] {
    const name = serverName.toLowerCase().replace(/\.$/, '');
    const [exact = [], wild = []] = patternsOf(name).map((each) => this.#byName.get(each));
    const named = exact.some(isValidNow) || (exact.length > 0 && !wild.some(isValidNow)) ? exact : wild;
    return named.length > 0 ? bestOfEachType(named) : this.defaults();
  }

  /** Whether a client that asks for this name gets a certificate that has it and is valid now. */
  covers(name: string): boolean {
    return patternsOf(name).some((pattern) => this.#byName.get(pattern)?.some(isValidNow));
  }

  /** For clients that send no name: the pairs that name an IP address, or else those for the first file's first name. */
  defaults(): Pair[] {
    const all = [...this.pairs.values()];
    const forAddress = all.filter((pair) => pair.namesAnAddress);
    const first = all.find(isValidNow) ?? all[0];
    return bestOfEachType(
      forAddress.length > 0 ? forAddress : (this.#byName.get(first?.names[0] ?? '') ?? all.slice(0, 1)),
    );
  }

  /** A pair that can't be used leaves the last one of its name in force. */
  setIssued(bundle: CertificateBundle): void {
    const issued = new Map<string, Pair>();
    for (const { name, pair } of bundle) {
      const label = `acme:${name}`;
      const old = this.#issued.get(label);
      try {
        if (pair) issued.set(label, this.#parse(label, pair, old));
      } catch (error) {
        if (old) issued.set(label, old);
        this.#logger.warn(`certificate not loaded: ${label}: ${messageOf(error)}`);
      }
    }
    this.#issued = issued;
    this.#index();
  }

  /** Reads the folder. Changes nothing if it throws. */
  async reload(): Promise<void> {
    const dir = this.#dir;
    if (dir === undefined) return;
    // A certificate whose key is missing for a moment stays in force.
    const pairs = new Map([...this.#inFolder].filter(([file]) => existsSync(join(dir, file))));
    const problems = new Map<string, string>();
    for (const [file, keyFile] of await findPairs(dir)) {
      const old = this.#inFolder.get(file);
      try {
        const [cert, key] = [await readPem(join(dir, file)), await readPem(join(dir, keyFile))];
        pairs.set(file, this.#parse(file, { cert, key }, old));
      } catch (error) {
        const problem = `${file}: ${messageOf(error)}`;
        if (old) pairs.set(file, old);
        if (this.problems.get(file) !== problem) this.#logger.warn(`certificate not loaded: ${problem}`);
        problems.set(file, problem);
      }
    }
    this.problems = problems;
    if (pairs.size === 0) {
      const hint = [...problems.values()][0] ?? 'expected NAME.crt and NAME.key';
      throw new Error(`${dir} holds no usable certificate and key (${hint})`);
    }
    this.#inFolder = new Map([...pairs].sort(([a], [b]) => (a < b ? -1 : 1)));
    this.#index();
  }

  #index(): void {
    this.pairs = new Map([...this.#inFolder, ...this.#issued]);
    this.#byName = new Map();
    for (const pair of [...this.pairs.values()].sort((a, b) => b.validTo - a.validTo)) {
      for (const name of pair.names) this.#byName.set(name, [...(this.#byName.get(name) ?? []), pair]);
    }
  }

  #parse(file: string, { cert, key }: KeyPair, old: Pair | undefined): Pair {
    if (old?.cert === cert && old.key === key) return old;
    const pair = parsePair(cert, key);
    this.#logger.info({ file, names: pair.names, expires: new Date(pair.validTo) }, 'certificate loaded');
    return pair;
  }
}

const patternsOf = (name: string): string[] => [name, name.replace(/^[^.]+/, '*')];

const isValidNow = ({ validFrom, validTo }: Pair): boolean =>
  validFrom <= Date.now() && Date.now() <= validTo;

/** A pair that is not valid now is offered only if none is, since a client may prefer its type. */
function bestOfEachType(pairs: Pair[]): Pair[] {
  const usable = pairs.some(isValidNow) ? pairs.filter(isValidNow) : pairs;
  return usable.filter((pair) => pair === usable.find(({ keyType }) => keyType === pair.keyType));
}

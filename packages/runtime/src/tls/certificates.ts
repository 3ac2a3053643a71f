import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, messageOf } from '@colorcdn/core';
import type { Logger } from '../logger.ts';
import { readPem } from '../trust.ts';
import { findPairs, type Pair, parsePair } from './pairs.ts';

/** The pairs in force, which follow a folder. */
export class Certificates {
  /** By the certificate's path in the folder. */
  pairs = new Map<string, Pair>();
  /** Why a pair in the folder is not in force. */
  problems = new Map<string, string>();
  readonly #dir: string;
  readonly #logger: Logger;
  #byName = new Map<string, Pair[]>();

  private constructor(dir: string, logger: Logger) {
    this.#dir = dir;
    this.#logger = logger;
  }

  static async load(dir: string, logger: Logger): Promise<Certificates> {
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
    const all = [...this.pairs].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, pair]) => pair);
    const forAddress = all.filter((pair) => pair.namesAnAddress);
    const first = all.find(isValidNow) ?? all[0];
    return bestOfEachType(
      forAddress.length > 0 ? forAddress : (this.#byName.get(first?.names[0] ?? '') ?? all.slice(0, 1)),
    );
  }

  /** Changes nothing if it throws. */
  async reload(): Promise<void> {
    // A certificate whose key is missing for a moment stays in force.
    const pairs = new Map([...this.pairs].filter(([file]) => existsSync(join(this.#dir, file))));
    const problems = new Map<string, string>();
    for (const [file, keyFile] of await findPairs(this.#dir)) {
      try {
        pairs.set(file, await this.#read(file, keyFile));
      } catch (error) {
        const [problem, old] = [`${file}: ${messageOf(error)}`, this.pairs.get(file)];
        if (old) pairs.set(file, old);
        if (this.problems.get(file) !== problem) this.#logger.warn(`certificate not loaded: ${problem}`);
        problems.set(file, problem);
      }
    }
    this.problems = problems;
    if (pairs.size === 0) {
      const hint = [...problems.values()][0] ?? 'expected NAME.crt and NAME.key';
      throw new Error(`${this.#dir} holds no usable certificate and key (${hint})`);
    }
    this.pairs = pairs;
    this.#byName = new Map();
    for (const pair of [...pairs.values()].sort((a, b) => b.validTo - a.validTo)) {
      for (const name of pair.names) this.#byName.set(name, [...(this.#byName.get(name) ?? []), pair]);
    }
  }

  async #read(file: string, keyFile: string): Promise<Pair> {
    const [cert, key] = [await readPem(join(this.#dir, file)), await readPem(join(this.#dir, keyFile))];
    const old = this.pairs.get(file);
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

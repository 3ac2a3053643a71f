import { bareHost, matchesHost } from '../config/hosts.ts';
import type { Rule, RuleSettings } from '../config/rules.ts';
import { compileGlob } from './glob.ts';
import { normalizePath } from './path-names.ts';

/** Past this many different sets of matching rules, settings are merged anew for each request. */
const MAX_MERGED = 4096;

export const NO_SETTINGS: RuleSettings = Object.freeze({});

type RuleTest = (path: string, host: string) => boolean;

/** What some rules say together. */
interface Merged {
  settings: RuleSettings;
  /** By the index of a later rule that matches as well. */
  next: Map<number, Merged>;
}

const compiled = new WeakMap<readonly Rule[], RuleSet>();

/** A service's rules, compiled once. Every rule that matches applies, and for one key the last wins. */
export class RuleSet {
  readonly #rules: readonly Rule[];
  readonly #tests: RuleTest[];
  readonly #hasHosts: boolean;
  readonly #none: Merged = { settings: NO_SETTINGS, next: new Map() };
  #mergedCount = 0;

  static of(rules: readonly Rule[]): RuleSet {
    const known = compiled.get(rules);
    if (known) return known;
    const set = new RuleSet(rules);
    compiled.set(rules, set);
    return set;
  }

  private constructor(rules: readonly Rule[]) {
    this.#rules = rules;
    this.#tests = rules.map(compileMatch);
    this.#hasHosts = rules.some(({ match }) => match?.hosts);
  }

  /** The indexes of the rules that match. `path` is as sent, without its query, and `host` may have a port. */
  matching(path: string, host = ''): number[] {
    const [normal, name] = [normalizePath(path), this.#nameOf(host)];
    return this.#tests.flatMap((test, at) => (test(normal, name) ? at : []));
  }

  settingsFor(path: string, host = ''): RuleSettings {
    const normal = normalizePath(path);
    const name = this.#nameOf(host);
    let merged = this.#none;
    for (let at = 0; at < this.#tests.length; at++) {
      if (this.#tests[at]?.(normal, name)) merged = merged.next.get(at) ?? this.#merge(merged, at);
    }
    return merged.settings;
  }

  #nameOf(host: string): string {
    return this.#hasHosts ? bareHost(host) : '';
  }

  #merge(earlier: Merged, at: number): Merged {
    const { match, ...settings }: Rule = { ...earlier.settings, ...this.#rules[at] };
    const merged = { settings, next: new Map() };
    if (this.#mergedCount++ < MAX_MERGED) earlier.next.set(at, merged);
    return merged;
  }
}

function compileMatch({ match: { paths, hosts } = {} }: Rule): RuleTest {
  const globs = paths?.map(compileGlob);
  return (path, host) =>
    (!globs || globs.some((glob) => glob.test(path))) &&
    (!hosts || hosts.some((pattern) => matchesHost(pattern, host)));
}

import { bareHost, matchesHost } from '../config/hosts.ts';
import type { Rule, RuleSettings } from '../config/rules.ts';
import { compileGlob, type PathNames } from './glob.ts';
import { namesOfPath } from './path-names.ts';

/** Past this many different sets of matching rules, settings are merged anew for each request. */
const MAX_MERGED = 1024;

export const NO_SETTINGS: RuleSettings = Object.freeze({});

type RuleTest = (names: PathNames, host: string) => boolean;

const compiled = new WeakMap<readonly Rule[], RuleSet>();

/** A service's rules, compiled once. Every rule that matches applies, and for one key the last wins. */
export class RuleSet {
  readonly #rules: readonly Rule[];
  readonly #tests: RuleTest[];
  readonly #hasHosts: boolean;
  readonly #merged = new Map<string, RuleSettings>([['', NO_SETTINGS]]);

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
    const [names, name] = [namesOfPath(path), this.#hasHosts ? bareHost(host) : ''];
    const indexes: number[] = [];
    for (const [at, test] of this.#tests.entries()) if (test(names, name)) indexes.push(at);
    return indexes;
  }

  settingsFor(path: string, host?: string): RuleSettings {
    const indexes = this.matching(path, host);
    const name = indexes.join();
    const known = this.#merged.get(name);
    if (known) return known;
    const { match, ...settings }: Rule = Object.assign({}, ...indexes.map((at) => this.#rules[at]));
    if (this.#merged.size < MAX_MERGED) this.#merged.set(name, settings);
    return settings;
  }
}

function compileMatch({ match: { paths, hosts } = {} }: Rule): RuleTest {
  const globs = paths?.map(compileGlob);
  return (names, host) =>
    (!globs || globs.some((test) => test(names))) &&
    (!hosts || hosts.some((pattern) => matchesHost(pattern, host)));
}

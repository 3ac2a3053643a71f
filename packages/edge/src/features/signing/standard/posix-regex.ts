// POSIX extended regular expressions (POSIX.1, 9.4) for URIs. A pattern comes in a token, and a viewer chooses the
// text, so there is no backtracking: all ways through the pattern are followed at once (Thompson's construction).

const MAX_LENGTH = 1024;
const MAX_STATES = 2000;
/** States visited for one text. An ordinary pattern takes one to five for each character. */
const MAX_STEPS = 100_000;

/** All that a normalized URI can hold. */
const ALPHABET = String.fromCharCode(...Array.from({ length: 94 }, (_, at) => 33 + at));
const those = (pattern: RegExp): string => ALPHABET.match(pattern)?.join('') ?? '';

const CLASSES = new Map(
  Object.entries({
    alnum: those(/[a-z\d]/gi),
    alpha: those(/[a-z]/gi),
    digit: those(/\d/g),
    lower: those(/[a-z]/g),
    upper: those(/[A-Z]/g),
    xdigit: those(/[a-f\d]/gi),
    punct: those(/[^a-z\d]/gi),
    graph: ALPHABET,
    print: ALPHABET,
    blank: '',
    cntrl: '',
    space: '',
  }),
);
/** POSIX leaves these undefined, and signers that were written for PCRE use them. */
const SHORTHANDS: Record<string, string> = { d: those(/\d/g), w: those(/\w/g) };
const COUNTS: Record<string, [number, number]> = { '*': [0, Infinity], '+': [1, Infinity], '?': [0, 1] };

/** The pattern is malformed, or past a limit. The message goes on from "the regex". */
export class RegexError extends Error {}

interface State {
  /** It takes one of these characters. Without them it takes none, and only leads on. */
  takes: string | undefined;
  anchor: '^' | '$' | undefined;
  next: State[];
  seenAt: number;
}

/** Builds the states for a part of the pattern, in front of those that follow it. */
type Fragment = (next: State) => State;

export class PosixRegex {
  /** The number of its states. */
  readonly size: number;
  readonly #start: State;
  readonly #end: State;
  #clock = 0;

  constructor(pattern: string) {
    if (pattern.length > MAX_LENGTH) throw new RegexError(`is longer than ${MAX_LENGTH} characters`);
    const compiler = new Compiler(pattern);
    this.#end = compiler.state([]);
    this.#start = compiler.whole()(this.#end);
    this.size = compiler.states;
  }

  /** Whether the whole text matches. */
  matches(text: string): boolean {
    let [current, following, steps] = [[this.#start], [] as State[], 0];
    for (let at = 0; current.length > 0; at++) {
      const [now, isEnd] = [++this.#clock, at === text.length];
      for (let state = current.pop(); state; state = current.pop()) {
        if (++steps > MAX_STEPS) throw new RegexError(`takes more than ${MAX_STEPS} steps for this URI`);
        if (state.seenAt === now) continue;
        state.seenAt = now;
        if (isEnd && state === this.#end) return true;
        const { takes, anchor, next } = state;
        if (takes !== undefined) {
          if (!isEnd && takes.includes(text.charAt(at))) following.push(...next);
        } else if (!anchor || (anchor === '^' ? at === 0 : isEnd)) current.push(...next);
      }
      [current, following] = [following, current];
    }
    return false;
  }
}

class Compiler {
  states = 0;
  readonly #pattern: string;
  #at = 0;

  constructor(pattern: string) {
    this.#pattern = pattern;
  }

  state(next: State[], takes?: string, anchor?: State['anchor']): State {
    if (++this.states > MAX_STATES) throw new RegexError(`needs more than ${MAX_STATES} states`);
    return { takes, anchor, next, seenAt: 0 };
  }

  whole(): Fragment {
    const fragment = this.#alternatives();
    if (this.#at < this.#pattern.length) throw this.#malformed();
    return fragment;
  }

  #alternatives(): Fragment {
    const branches = [this.#sequence()];
    while (this.#take(/\|/y)) branches.push(this.#sequence());
    return (next) => this.state(branches.map((branch) => branch(next)));
  }

  #sequence(): Fragment {
    const parts: Fragment[] = [];
    while (!this.#take(/(?=[|)]|$)/y)) parts.push(this.#repeated(this.#atom()));
    return (next) => parts.reduceRight((rest, part) => part(rest), next);
  }

  #repeated(part: Fragment): Fragment {
    const [sign, from, comma, to] = this.#take(/[*+?]|\{(\d{1,3})(,(\d{1,3})?)?\}/y) ?? [];
    if (!sign) return part;
    const [least, most] = COUNTS[sign] ?? [Number(from), comma ? Number(to ?? Infinity) : Number(from)];
    if (least > most) throw this.#malformed();
    return this.#repeated((next) => {
      let rest = this.state([next]);
      if (most === Infinity) rest.next.push(part(rest));
      else for (let count = least; count < most; count++) rest = this.state([next, part(rest)]);
      for (let count = 0; count < least; count++) rest = part(rest);
      return rest;
    });
  }

  #atom(): Fragment {
    if (this.#take(/\(/y)) {
      const group = this.#alternatives();
      this.#expect(/\)/y);
      return group;
    }
    const anchor = this.#take(/[$^]/y)?.[0] as State['anchor'];
    const takes = anchor ? undefined : this.#characters();
    return (next) => this.state([next], takes, anchor);
  }

  #characters(): string {
    if (this.#take(/\./y)) return ALPHABET;
    if (this.#take(/\[/y)) return this.#bracket();
    const [plain, shorthand = '', escaped] = this.#expect(/\\([dw])|\\([^a-zA-Z\d])|[^\\*+?{]/y);
    return SHORTHANDS[shorthand] ?? escaped ?? plain;
  }

  /** In it a backslash is an ordinary character, and so is a "]" that comes first. */
  #bracket(): string {
    const isNegated = this.#take(/\^/y) !== null;
    let members = '';
    do members += this.#bracketMember();
    while (!this.#take(/\]/y));
    return [...ALPHABET].filter((each) => members.includes(each) !== isNegated).join('');
  }

  #bracketMember(): string {
    const [, name, single, from = '', to = from] = this.#expect(
      /\[:(\w+):\]|\[[.=](.)[.=]\]|(?!\[[:.=])(.)(?:-([^\]]))?/y,
    );
    const members = name ? CLASSES.get(name) : (single ?? (from <= to ? between(from, to) : undefined));
    if (members === undefined) throw this.#malformed();
    return members;
  }

  #take(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.#at;
    const found = sticky.exec(this.#pattern);
    if (found) this.#at = sticky.lastIndex;
    return found;
  }

  #expect(sticky: RegExp): RegExpExecArray {
    const found = this.#take(sticky);
    if (!found) throw this.#malformed();
    return found;
  }

  #malformed(): RegexError {
    return new RegexError(`is not POSIX extended syntax at character ${this.#at + 1}`);
  }
}

const between = (from: string, to: string): string =>
  ALPHABET.slice(Math.max(0, from.charCodeAt(0) - 33), Math.max(0, to.charCodeAt(0) - 32));

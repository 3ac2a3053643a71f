// Globs on paths. `*` stands for any part of one name, `**` for any number of whole names, and `{a,b}` for either.
// A match never goes back on a choice, so no pattern and no path can make it slow.

const MAX_ALTERNATIVES = 64;

/** The names between the slashes of a decoded, normalized path. */
export type PathNames = readonly string[];

type NameTest = (name: string) => boolean;

/** Why a glob can match no path, or is not what it seems. */
export function globProblem(glob: string): string | undefined {
  const alternatives = expand(glob);
  if (alternatives.length > MAX_ALTERNATIVES) return `has more than ${MAX_ALTERNATIVES} alternatives`;
  for (const pattern of alternatives) {
    const names = pattern.split('/');
    if (/[{}]/.test(pattern)) return 'has a brace without its partner';
    if (names[0] !== '' && names[0] !== '**') return 'can never match: start it with "/" or "**/"';
    if (pattern.includes('?')) return 'has a "?", but only the path is matched, without its query';
    if (/%[\da-f]{2}/i.test(pattern)) return 'has a percent escape, but the path is matched after decoding';
    if (names.some((name) => name !== '**' && name.includes('**')))
      return 'must have "**" alone between slashes, as in /live/**/*.ts';
    if (names.slice(1, -1).includes('') || names.includes('.') || names.includes('..'))
      return 'can never match: a normalized path has no "//", "." or ".."';
  }
  return undefined;
}

/** The expression tests a path from `normalizePath`. */
export function compileGlob(glob: string): RegExp {
  let groups = 0;
  // Nothing goes back into a lookahead, and the reference then takes what that has matched.
  const atomic = (source: string) => `(?=(?<g${++groups}>${source}))\\k<g${groups}>`;
  return new RegExp(
    `^(?:${expand(glob)
      .map((pattern) => sourceOf(pattern, atomic))
      .join('|')})$`,
    's',
  );
}

/** Tests text against a pattern in which `*` stands for any characters. */
export function compileWildcard(pattern: string): NameTest {
  const [first = '', ...rest] = pattern.split('*');
  const last = rest.pop();
  if (last === undefined) return (name) => name === first;
  return (name) => {
    if (!name.startsWith(first)) return false;
    let at = first.length;
    for (const part of rest) {
      const found = name.indexOf(part, at);
      if (found < 0) return false;
      at = found + part.length;
    }
    return name.length - last.length >= at && name.endsWith(last);
  };
}

/** Whether a path that the glob matches can start with these names, of which the last may be cut short. */
export function canStartWith(glob: string, start: PathNames): boolean {
  return expand(glob).some((pattern) => {
    const names = pattern.replace(/^\//, '').split('/');
    const open = names.indexOf('**');
    return start.slice(0, open < 0 ? undefined : open).every((given, at) => {
      const name = names[at];
      if (name === undefined) return false;
      if (at < start.length - 1) return compileWildcard(name)(given);
      const [literal = ''] = name.split('*');
      return literal.startsWith(given) || (literal !== name && given.startsWith(literal));
    });
  });
}

/** Text that every path starts with, and ends with, if one of the globs matches it. */
export function literalEnds(globs: string[]): { start: string; end: string } {
  const parts = globs.map((glob) => glob.split(/\/?\*\*\/?|[*{}]/));
  let [start = '', end = ''] = [parts[0]?.[0], parts[0]?.at(-1)];
  for (const literals of parts) {
    while (!literals[0]?.startsWith(start)) start = start.slice(0, -1);
    while (!literals.at(-1)?.endsWith(end)) end = end.slice(1);
  }
  return { start, end };
}

function expand(glob: string): string[] {
  let patterns = [''];
  for (const [at, part] of glob.split(/\{([^{}]*)\}/).entries()) {
    const choices = at % 2 === 0 ? [part] : part.split(',');
    patterns = patterns
      .flatMap((start) => choices.map((choice) => start + choice))
      .slice(0, MAX_ALTERNATIVES + 1);
  }
  return patterns;
}

/** The same steps as in `compileWildcard`: within each name, and then with names for characters and `**` for `*`. */
function sourceOf(pattern: string, atomic: (source: string) => string): string {
  const joinAtFirstFit = (parts: string[], gap: string, lastGap: string) => {
    const [first = '', ...rest] = parts;
    const last = rest.pop();
    return last === undefined
      ? first
      : first + rest.map((part) => atomic(gap + part)).join('') + lastGap + last;
  };
  const runs = [''];
  for (const name of pattern.replace(/^\//, '').split('/')) {
    const literals = name.split('*').map((text) => text.replace(/[\\^$.+?()[\]{}|]/g, '\\$&'));
    runs.push(name === '**' ? '' : `${runs.pop()}/${joinAtFirstFit(literals, '[^/]*?', '[^/]*')}(?![^/])`);
  }
  return joinAtFirstFit(runs, '(?:/.*?)??(?![^/])', '(?:/.*)?');
}

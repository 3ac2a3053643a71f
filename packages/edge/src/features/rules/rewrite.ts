// `rewrite`: another start for the path, on the way to the origin.
import { basePathOf, namesOfPath, type Rule } from '@colorcdn/core';
import { mayStepUp } from '@colorcdn/runtime';
import { HttpError } from '../../http/errors.ts';
import type { Hooks } from '../../request/hooks.ts';

type Rewrite = NonNullable<Rule['rewrite']>;

/** Whatever normalizes to one slash, in a path without "..". */
const ANY_SLASH = '(?:/|%2[fF])(?:(?:\\.|%2[eE])?(?:/|%2[fF]))*';

export function rewrite(rules: readonly Rule[]): Hooks | undefined {
  const rewriters = new Map(rules.flatMap(({ rewrite }) => (rewrite ? [[rewrite, compile(rewrite)]] : [])));
  if (rewriters.size === 0) return undefined;
  return {
    askOrigin(outgoing, { settings, path, target }, next) {
      const rewriter = settings.rewrite && rewriters.get(settings.rewrite);
      if (!rewriter) return next(outgoing);
      const rewritten = rewriter(path);
      // A prefix that ends within a name can make a ".." of the rest of that name.
      if (mayStepUp(path) || mayStepUp(rewritten))
        throw new HttpError('unclear-path', 'the path may not contain ".."');
      return next({ ...outgoing, path: basePathOf(outgoing.origin) + rewritten + target.slice(path.length) });
    },
  };
}

/** The prefix is found in any spelling that a rule would match. The rest of the path stays as it was sent. */
function compile({ from, to }: Rewrite): (path: string) => string {
  const names = namesOfPath(Buffer.from(from).toString('latin1'));
  const prefix = new RegExp(`^${ANY_SLASH}${names.map(anySpellingOf).join(ANY_SLASH)}`);
  const start = to.replace(/[^\x21-\x7e]+/g, encodeURIComponent);
  return (path) => {
    const [found] = prefix.exec(path) ?? [];
    if (found === undefined) return path;
    const rest = path.slice(found.length);
    return start + (start.endsWith('/') ? rest.replace(/^\//, '') : rest);
  };
}

function anySpellingOf(name: string): string {
  const inAnyCase = (hex: string) => hex.replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);
  const bytes = Buffer.from(name).toString('hex');
  return bytes.replace(/../g, (hex) => `(?:\\x${hex}|%${inAnyCase(hex)})`);
}

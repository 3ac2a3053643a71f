// Which of a URL's parameters its cache key holds. The origin still gets them all, so one that it might read as a
// keyed parameter must stay in the key, or a viewer could choose what is stored for the others.
import type { RuleSettings } from '../config/rules.ts';
import { compileWildcard } from '../rules/glob.ts';
import { percentDecode } from '../rules/path-names.ts';
import { pathOf } from './target.ts';

export type QueryRule = NonNullable<RuleSettings['query']>;

/** Origins stop reading a query after some number of parameters. */
const MAX_PARAMETERS = 100;
/** Low-latency HLS asks for a playlist's next version with these. */
const ALWAYS_KEYED = /^_hls_(?:msn|part|skip)$/;

const compiled = new WeakMap<QueryRule, (name: string) => boolean>();

/** `target` with only the parameters that the rule keeps, in the order of their names. */
export function withKeyedQuery(target: string, rule: QueryRule): string {
  const path = pathOf(target);
  if (path === target) return target;
  const parameters = target.slice(path.length + 1).split('&');
  // Some origins end the query at a "#".
  if (parameters.length > MAX_PARAMETERS || target.includes('#')) return target;
  const isKeyed = compiled.get(rule) ?? compile(rule);
  // Some also split it at ";".
  const kept = parameters.filter((whole) => whole.split(';').some((part) => part && isKeyed(nameOf(part))));
  if (kept.length === 0) return path;
  return `${path}?${(kept.some((whole) => whole.includes(';')) ? kept : sortByName(kept)).join('&')}`;
}

function compile(rule: QueryRule): (name: string) => boolean {
  const keep = rule.keep?.map((name) => compileWildcard(fold(name)));
  const drop = rule.drop?.map(compileWildcard) ?? [];
  const isKeyed = (name: string) => {
    const folded = fold(name);
    if (ALWAYS_KEYED.test(folded)) return true;
    return keep ? keep.some((test) => test(folded)) : !drop.some((test) => test(name));
  };
  compiled.set(rule, isKeyed);
  return isKeyed;
}

const nameOf = (parameter: string): string =>
  percentDecode((parameter.split('=', 1)[0] ?? '').replaceAll('+', ' '));

/** Equal for names that some origin takes for one: ASP.NET ignores case, and PHP reads `a.b[]` as `a_b`. */
function fold(name: string): string {
  const hasIndex = name.lastIndexOf(']') > name.indexOf('[');
  const [stem = ''] = name.trim().split(hasIndex ? /[\0[]/ : '\0', 1);
  return stem.toLowerCase().replace(/[ .[]/g, '_');
}

/** Parameters of one name keep their order, since an origin reads either the first or the last. */
function sortByName(parameters: string[]): string[] {
  return parameters
    .map((parameter) => ({ parameter, name: fold(nameOf(parameter)) }))
    .sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name))
    .map(({ parameter }) => parameter);
}

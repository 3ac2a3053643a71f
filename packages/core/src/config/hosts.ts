import { quote } from '../input/errors.ts';
import { addressSchema, isDnsName, nameSchema } from './fields.ts';

const MAX_NAME_LENGTH = 253;

export const hostPatternSchema = nameSchema
  .refine(
    (host) => host === '*' || isDnsName(withoutWildcard(host)) || addressSchema.safeParse(host).success,
    {
      error: ({ input }) =>
        `${quote(String(input))} is not "*" or a host name without a port, which may start with "*."`,
    },
  )
  .meta({ title: 'host' });

/** `*.example.com` takes names at any depth below example.com, but not that name itself. `host` is from `bareHost`. */
export function matchesHost(pattern: string, host: string): boolean {
  return pattern === host || pattern === '*' || (pattern.startsWith('*.') && host.endsWith(pattern.slice(1)));
}

/** Every pattern that `matchesHost` takes for this host, the narrowest first. */
export function* patternsFor(host: string): Generator<string> {
  yield host;
  const tail = host.slice(-MAX_NAME_LENGTH);
  for (let dot = tail.indexOf('.'); dot >= 0; dot = tail.indexOf('.', dot + 1)) yield `*${tail.slice(dot)}`;
  yield '*';
}

/** The name itself, or the one that a wildcard stands below. */
export const withoutWildcard = (pattern: string): string => pattern.replace(/^\*\./, '');

export function bareHost(host: string): string {
  const name = host.startsWith('[') ? host.slice(1, host.indexOf(']')) : host.replace(/\.?(?::\d*)?$/, '');
  return name.toLowerCase();
}

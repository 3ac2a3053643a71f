import { quote } from '../input/errors.ts';
import { addressSchema, isDnsName, nameSchema } from './fields.ts';

export const hostPatternSchema = nameSchema.refine(
  (host) => host === '*' || isDnsName(host.replace(/^\*\./, '')) || addressSchema.safeParse(host).success,
  {
    error: ({ input }) =>
      `${quote(String(input))} is not "*" or a host name without a port, which may start with "*."`,
  },
);

/** `*.example.com` takes names at any depth below example.com, but not that name itself. `host` is from `bareHost`. */
export function matchesHost(pattern: string, host: string): boolean {
  return pattern === host || pattern === '*' || (pattern.startsWith('*.') && host.endsWith(pattern.slice(1)));
}

export function bareHost(host: string): string {
  const name = host.startsWith('[') ? host.slice(1, host.indexOf(']')) : host.replace(/\.?(?::\d*)?$/, '');
  return name.toLowerCase();
}

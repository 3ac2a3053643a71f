// The further hosts to which a rule lets redirects be followed.
import { quote } from '../input/errors.ts';
import { isDnsName, nameSchema } from './fields.ts';
import { matchesHost } from './hosts.ts';

const HOST_AND_PORT = /^(\*\.)?(\[[\da-f:.]+\]|[\w.-]+)(?::([1-9]\d{0,4}))?$/;

export const redirectHostSchema = nameSchema
  .refine((pattern) => parse(pattern) !== undefined, {
    error: ({ input }) =>
      `${quote(String(input))} is not a host such as cdn.example.net, *.example.net, 192.0.2.1:8080 or [2001:db8::1]`,
  })
  .meta({ title: 'host' });

/** A pattern without a port takes any port. */
export function matchesRedirectHost(pattern: string, url: URL): boolean {
  const allowed = parse(pattern);
  const port = url.port || (url.protocol === 'https:' ? '443' : '80');
  return allowed !== undefined && matchesHost(allowed.host, url.hostname) && (allowed.port ?? port) === port;
}

function parse(pattern: string): { host: string; port: string | undefined } | undefined {
  const [, wildcard = '', name = '', port] = HOST_AND_PORT.exec(pattern) ?? [];
  const isAddress = /^\[|^[\d.]+$/.test(name);
  const host = URL.parse(`http://${name}:${port ?? ''}`)?.hostname;
  return host && (isAddress ? !wildcard : isDnsName(host)) ? { host: wildcard + host, port } : undefined;
}

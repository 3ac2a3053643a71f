// Node's parsers let any text through as a host, which a service for "*" would then take.
import type { IncomingMessage } from 'node:http';
import { hostInTarget, isAuthority } from '@colorcdn/core';

/** Why a host that a request gives in `place` must get a 400, if it must. */
export function hostFault(host: string | undefined, place: string): string | undefined {
  if (host === undefined) return `${place} is missing`;
  return isAuthority(host) ? undefined : `${place} must be a host name or address, and perhaps a port`;
}

/** The same for all the hosts of an HTTP/1 request (RFC 9112, 3.2). */
export function hostFaultOf({
  url = '',
  headers,
  rawHeaders,
  httpVersion,
}: IncomingMessage): string | undefined {
  const count = rawHeaders.filter((text, at) => at % 2 === 0 && text.toLowerCase() === 'host').length;
  if (count > 1) return 'there is more than one Host';
  const inField = count > 0 || httpVersion === '1.1' ? hostFault(headers.host, 'Host') : undefined;
  const named = hostInTarget(url);
  return inField ?? (named === undefined ? undefined : hostFault(named, 'the host in the URL'));
}

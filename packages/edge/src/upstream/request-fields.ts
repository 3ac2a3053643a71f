// Which of a request's header fields travel on.
import type { IncomingHttpHeaders } from 'node:http';
import { SURROGATE_CAPABILITY } from '../http/directives.ts';
import { endToEnd, type Fields } from '../http/fields.ts';

/** Origins trust these to come from a proxy, and build responses from them that every viewer would then get. */
const FORGEABLE =
  /^(?:forwarded|x-forwarded-.*|x-real-ip|x-host|x-(?:original|rewrite)-.*|x-(?:http-)?method(?:-override)?|true-client-ip)$/;

const NEVER_SENT = new Set(['host', 'expect', 'accept-encoding', 'surrogate-capability']);

/** A fill is for every viewer, so one viewer's conditions and wishes have no place in it. */
const PERSONAL = /^(?:if-.*|range|cache-control|pragma|origin|content-.*|cmcd-.*)$/;

// Some origins read "_" in a name as "-".
const isDropped = (name: string): boolean =>
  NEVER_SENT.has(name) || FORGEABLE.test(name.replaceAll('_', '-'));

export function fieldsToPass(headers: IncomingHttpHeaders): Fields {
  return endToEnd(headers, isDropped);
}

export function fieldsToFill(headers: IncomingHttpHeaders): Fields {
  // Connection could strike out a field that the response varies on, after the edge has keyed by it.
  const fields = endToEnd(
    { ...headers, connection: undefined },
    (name) => isDropped(name) || PERSONAL.test(name),
  );
  return { ...fields, 'surrogate-capability': SURROGATE_CAPABILITY };
}

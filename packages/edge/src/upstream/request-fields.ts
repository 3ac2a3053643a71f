// Which of a request's header fields travel on.
import type { IncomingHttpHeaders } from 'node:http';
import { SURROGATE_CAPABILITY } from '../http/directives.ts';
import { endToEnd, type Fields } from '../http/fields.ts';

/** Origins trust these to come from a proxy, and build responses from them that every viewer would then get. */
const FORGEABLE = [
  /^(?:x-)?forwarded(?:-.*)?$|^x-(?:original|rewrite)-/,
  /^x-(?:http-)?(?:method|host)(?:-override)?$/,
  /-(?:real|client|connecting)-ip$|^client-ip$/,
  /^(?:proxy|front-end-https|x-(?:url-)?scheme)$/,
];

const NEVER_SENT = new Set(['host', 'expect', 'accept-encoding', 'surrogate-capability', 'x-request-id']);

/** A fill is for every viewer, so one viewer's conditions and wishes have no place in it. */
const PERSONAL = /^(?:if-.*|range|cache-control|pragma|content-.*|cmcd-.*)$/;

/** What a browser sends. Any other value could only be meant to end up in a shared response. */
const WEB_ORIGIN = /^(?:null|[a-z][a-z\d+.-]*:\/\/[\w.:[\]-]*)$/i;

/** These say which bytes are wanted and which way the request came, and nothing of who asks. */
const ANONYMOUS = /^(?:range|if-.*|accept|accept-encoding|user-agent|via|cdn-loop|x-request-id)$/;

/** Some origins read any other sign in a name as "-", and so take `accept_language` for the field that they vary on. */
const NOT_PLAIN = /[^a-z\d-]/;

export const plainName = (name: string): string =>
  NOT_PLAIN.test(name) ? name.replace(/[^a-z\d]/g, '-') : name;

function isDropped(name: string): boolean {
  const plain = plainName(name);
  return NEVER_SENT.has(plain) || FORGEABLE.some((pattern) => pattern.test(plain));
}

export function fieldsToPass(headers: IncomingHttpHeaders): Fields {
  return endToEnd(headers, isDropped);
}

/** The Origin field, if it is one. */
export const pageOf = ({ origin }: IncomingHttpHeaders): string | undefined =>
  origin !== undefined && WEB_ORIGIN.test(origin) ? origin : undefined;

export function fieldsToFill(headers: IncomingHttpHeaders): Fields {
  // Connection could strike out a field that the response varies on, after the edge has keyed by it.
  const fields = endToEnd(
    headers.connection === undefined ? headers : { ...headers, connection: undefined },
    (name) =>
      name === 'origin' ? !pageOf(headers) : NOT_PLAIN.test(name) || PERSONAL.test(name) || isDropped(name),
  );
  fields['surrogate-capability'] = SURROGATE_CAPABILITY;
  return fields;
}

/** For a server that must learn nothing of the viewer, and take no orders from it. */
export const anonymousFields = (headers: Fields): Fields =>
  endToEnd(headers, (name) => !ANONYMOUS.test(name));

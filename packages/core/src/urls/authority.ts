/** RFC 3986, 3.2.2 and 3.2.3, but a name has no empty label, and the only literal is an IPv6 address without a zone. */
const HOST_AND_PORT = /^(?:(?:[\w!$&'()*+,;=~-]|%[\da-f]{2})(?:\.(?!\.))?)+(?::(\d*))?$/i;
const LITERAL_AND_PORT = /^\[[\da-f:.]+\](?::\d*)?$/i;
const MAX_PORT = 65_535;

/** Whether `text` may stand in Host, in `:authority` or after an HTTP URL's "//". It has no user (RFC 9110, 4.2.4). */
export function isAuthority(text: string): boolean {
  if (text.startsWith('[')) return LITERAL_AND_PORT.test(text) && URL.canParse(`http://${text}`);
  const match = HOST_AND_PORT.exec(text);
  return match !== null && Number(match[1] ?? 0) <= MAX_PORT;
}

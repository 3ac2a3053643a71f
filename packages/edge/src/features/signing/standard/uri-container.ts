// The claim "cdniuc", which says what a token opens (RFC 9246, 2.1.15).
import { hash } from 'node:crypto';
import { PosixRegex, RegexError } from './posix-regex.ts';
import { refusal } from './refusal.ts';

export interface UriContainer {
  /** Takes what `normalizedUri` gives. */
  opens(uri: string): boolean;
  isPattern: boolean;
  /** Of memory, roughly. */
  bytes: number;
}

export type Scheme = 'http' | 'https';

const STATE_BYTES = 160;
const DEFAULT_PORTS = { http: '80', https: '443' };
/** A Host with anything else in it could pass for the start of a path. */
const AUTHORITY = /^([\w.-]+|\[[\da-f:.]+\])(?::(\d*))?$/;
const UNRESERVED = /[\w.~-]/;

export function readContainer(claim: string): UriContainer {
  if (claim.startsWith('regex:')) {
    const regex = withinLimits(() => new PosixRegex(claim.slice('regex:'.length)));
    const opens = (uri: string) => withinLimits(() => regex.matches(uri));
    return { opens, isPattern: true, bytes: regex.size * STATE_BYTES };
  }
  // The URL segment form of RFC 6920, 5.
  const [, bits, digest] = /^hash:sha-(256|384|512);([\w-]+)=*$/.exec(claim) ?? [];
  if (!digest) throw refusal('the claim "cdniuc" must start with "regex:" or "hash:sha-256;"');
  return { opens: (uri) => hash(`sha${bits}`, uri, 'base64url') === digest, isPattern: false, bytes: 0 };
}

/** RFC 3986, 6.2.2 and 6.2.3, for a target that has lost its dot segments already. */
export function normalizedUri(scheme: Scheme, host: string, target: string): string {
  const [, name, port] = AUTHORITY.exec(host.toLowerCase()) ?? [];
  if (!name) throw refusal('the host is malformed');
  const authority = !port || port === DEFAULT_PORTS[scheme] ? name : `${name}:${port}`;
  return `${scheme}://${authority}${target.replace(/%[\da-f]{2}/gi, normalizedEscape)}`;
}

function normalizedEscape(escaped: string): string {
  const character = String.fromCharCode(Number.parseInt(escaped.slice(1), 16));
  return UNRESERVED.test(character) ? character : escaped.toUpperCase();
}

function withinLimits<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof RegexError ? refusal(`the regex of the claim "cdniuc" ${error.message}`) : error;
  }
}

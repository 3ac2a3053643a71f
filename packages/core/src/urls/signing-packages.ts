// Where a token of RFC 9246 stands in a URL, and how to take it out.
import type { Service } from '../config/service.ts';

/** The name of its parameter, and of its cookie. */
export const SIGNING_PACKAGE = 'URISigningPackage';

/** Its last group is the sub-delimiter that ends the token, if one does. */
const PARAMETER = new RegExp(`([?&;])${SIGNING_PACKAGE}=([\\w.%~-]*)([!$&'()*+,;=]?)`);
/** In a field, or in CMCD, a URL may be escaped once or twice. */
const MENTION = new RegExp(`(?:[?&;]|%(?:25)?(?:3f|26|3b))?${SIGNING_PACKAGE}(?:=|%(?:25)?3d)[\\w.-]*`, 'gi');

/** Parts a target into its tokens and what is asked for, as RFC 9246, 2.1.15 says. */
export function splitPackages(signed: string): { tokens: string[]; target: string } {
  const tokens: string[] = [];
  let target = signed;
  for (let found = PARAMETER.exec(target); found; found = PARAMETER.exec(target)) {
    const [whole, before, token = '', after] = found;
    tokens.push(token);
    target = target.slice(0, found.index) + (after ? before : '') + target.slice(found.index + whole.length);
  }
  return { tokens, target };
}

/** For a service without issuers, such a parameter is the origin's business, and stays. */
export const unsignedTarget = ({ signing }: Pick<Service, 'signing'>, target: string): string =>
  signing?.issuers ? splitPackages(target).target : target;

/** For any text that may name a signed URL. */
export const withoutPackages = (text: string): string =>
  text.includes(SIGNING_PACKAGE) ? text.replace(MENTION, '') : text;

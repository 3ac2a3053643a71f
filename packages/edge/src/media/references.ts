// Finds the URLs in a playlist, and leaves every other byte as it is.
import { bareHost, type Service } from '@colorcdn/core';

type Edit = (reference: string) => string;

const HLS_URI_LINE = /^([ \t]*)([^#\s].*)$/gm;
const HLS_TAG_LINE = /^[ \t]*#EXT-X-.*$/gm;
const HLS_URI_ATTRIBUTE = /([:,] *(?:[A-Z-]+-)?(?:URI|ASSET-LIST)=")([^"]*)/g;
const DASH_ELEMENT =
  /(<(?:\w+:)?(?:BaseURL|Location|PatchLocation)(?:\s[^<>]*)?>\s*(?:<!\[CDATA\[)?)([^<]*)/g;
const DASH_ATTRIBUTE =
  /(\s(?:media|initialization|index|bitstreamSwitching|sourceURL|xlink:href)\s*=\s*["'])([^"'<]*)/g;

export const isHls = (playlist: string): boolean => playlist.slice(0, 64).includes('#EXTM3U');

export function editReferences(playlist: string, edit: Edit): string {
  const replacer = (_: string, before: string, reference: string) => before + edit(reference);
  if (isHls(playlist)) {
    return playlist
      .replace(HLS_URI_LINE, replacer)
      .replace(HLS_TAG_LINE, (line) => line.replace(HLS_URI_ATTRIBUTE, replacer));
  }
  return playlist.replace(DASH_ELEMENT, replacer).replace(DASH_ATTRIBUTE, replacer);
}

/**
 * Parts a reference that starts with "/" or names the service into its scheme and authority, if any, and the rest.
 * `host` is the viewer's name for the service: "*" names none.
 */
export function ownReference(reference: string, { hosts }: Pick<Service, 'hosts'>, host: string) {
  const [, start, authority = '', path = start && '/'] =
    /^((?:https?:)?\/\/([^/?#]*))?(\/.*)?$/is.exec(reference) ?? [];
  if (!path) return undefined;
  const named = bareHost(authority);
  const isOwn = !start || (!authority.includes('@') && (named === bareHost(host) || hosts.includes(named)));
  return isOwn ? { start, path } : undefined;
}

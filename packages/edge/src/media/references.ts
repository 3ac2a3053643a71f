// Finds the URLs in a playlist, and leaves every other byte as it is.
import { bareHost, type Service } from '@colorcdn/core';
import { Refusal } from '../http/refusal.ts';

type Edit = (reference: string) => string;

const MAX_REFERENCES = 500_000;
const MAX_ADDED_BYTES = 64 * 2 ** 20;

const HLS_URI_LINE = /^([ \t]*)([^#\s].*)$/gm;
const HLS_TAG_LINE = /^([ \t]*#EXT-X-)(.*(?:URI|ASSET-LIST)=".*)$/gm;
const HLS_URI_ATTRIBUTE = /([:,] *(?:[A-Z-]+-)?(?:URI|ASSET-LIST)=")([^"]*)/g;
const DASH_ELEMENT =
  /(<(?:\w+:)?(?:BaseURL|Location|PatchLocation)(?:\s[^<>]*)?>\s*(?:<!\[CDATA\[)?)([^<]*)/g;
const DASH_ATTRIBUTE =
  /(\s(?:media|initialization|index|bitstreamSwitching|sourceURL|xlink:href)\s*=\s*["'])([^"'<]*)/g;

export const isHls = (playlist: string): boolean => playlist.slice(0, 64).includes('#EXTM3U');

/** Throws a Refusal past a limit. */
export function editReferences(playlist: string, edit: Edit): string {
  let [count, added] = [0, 0];
  const limited: Edit = (reference) => {
    const edited = edit(reference);
    added += edited.length - reference.length;
    if (added > MAX_ADDED_BYTES)
      throw new Refusal(502, `the playlist would grow by over ${MAX_ADDED_BYTES} bytes`);
    return edited;
  };
  /** Edits the second group of each match. `replace` would gather all the matches before it showed one. */
  const editEach = (text: string, pattern: RegExp, editOne: Edit): string => {
    let [edited, at] = ['', 0];
    for (const { 1: before = '', 2: found = '', index } of text.matchAll(pattern)) {
      if (++count > MAX_REFERENCES) throw new Refusal(502, `the playlist has over ${MAX_REFERENCES} URLs`);
      edited += text.slice(at, index + before.length) + editOne(found);
      at = index + before.length + found.length;
    }
    return edited + text.slice(at);
  };
  if (!isHls(playlist)) return editEach(editEach(playlist, DASH_ELEMENT, limited), DASH_ATTRIBUTE, limited);
  const editTag: Edit = (tag) => editEach(tag, HLS_URI_ATTRIBUTE, limited);
  return editEach(editEach(playlist, HLS_URI_LINE, limited), HLS_TAG_LINE, editTag);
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

// Finds the URLs in a playlist, and leaves every other byte as it is.
import { bareHost, HOST_PREFIX, type Service } from '@colorcdn/core';
import { HttpError } from '../http/errors.ts';
import { type Destination, findDashReferences } from './dash-references.ts';
import { readVariables } from './hls-variables.ts';
import { respell, textOf } from './spelling.ts';
import { Splicer } from './splicer.ts';
import { piecesOfValue, type XmlValue } from './xml-values.ts';

/**
 * Gets a reference as a player reads it, and may change its start. With a foreign base, a reference that names no
 * host may lead to another one.
 */
type Edit = (reference: string, hasForeignBase: boolean) => string;

/** What a viewer's player may call a service. */
export interface ServiceNames extends Pick<Service, 'hosts'> {
  /** The viewer's name for the service. */
  host: string;
}

/** Where a viewer got a playlist. */
interface PlaylistAddress extends ServiceNames {
  /** With its "?", or empty. */
  query: string;
  /** Which absolute URLs are the service's, if not those that name `hosts` or `host`. */
  isOwn?(reference: string): boolean;
}

const MAX_REFERENCES = 500_000;
const MAX_ADDED_BYTES = 64 * 2 ** 20;
const MAX_EXPANDED_BYTES = 128 * 2 ** 20;

const HLS_URI_LINE = /^([ \t]*)([^#\s].*)$/gm;
const HLS_TAG_LINE = /^([ \t]*#EXT-X-)(.*(?:URI|ASSET-LIST)=".*)$/gm;
const HLS_URI_ATTRIBUTE = /([:,] *(?:[A-Z-]+-)?(?:URI|ASSET-LIST)=")([^"]*)/g;
const ABSOLUTE_URL = /^((?:(https?):)?\/\/([\w.-]+|\[[\da-f:.]+\])(?::(\d*))?)(\/.*)?$/is;
const DEFAULT_PORTS: Record<string, string> = { http: '80', https: '443' };

export const isHls = (playlist: string): boolean => playlist.slice(0, 64).includes('#EXTM3U');

/** Throws an HttpError past a limit. */
export function editReferences(
  playlist: string,
  edit: Edit,
  address: PlaylistAddress = { hosts: [], host: '', query: '' },
): string {
  const count = budget(MAX_REFERENCES, `the playlist has over ${MAX_REFERENCES} URLs`);
  const grow = budget(MAX_ADDED_BYTES, `the playlist would grow by over ${MAX_ADDED_BYTES} bytes`);
  const limited: Edit = (reference, hasForeignBase) => {
    const edited = edit(reference, hasForeignBase);
    grow(edited.length - reference.length);
    return edited;
  };
  return (isHls(playlist) ? editHls : editDash)(playlist, limited, address, count);
}

function editHls(playlist: string, edit: Edit, { query }: PlaylistAddress, count: () => void): string {
  const expand = budget(MAX_EXPANDED_BYTES, `the playlist's URLs stand for over ${MAX_EXPANDED_BYTES} bytes`);
  const read = readVariables(playlist, query, expand);
  const editUri = (written: string): string => {
    if (!written.includes('{$')) return edit(written, false);
    const pieces = read(written);
    return respell(pieces, edit(textOf(pieces), false));
  };
  /** Edits the second group of each match. `replace` would gather all the matches before it showed one. */
  const editEach = (text: string, pattern: RegExp, editOne: (found: string) => string): string => {
    const edited = new Splicer(text);
    for (const { 1: before = '', 2: found = '', index } of text.matchAll(pattern)) {
      count();
      edited.replace(index + before.length, index + before.length + found.length, editOne(found));
    }
    return edited.finish();
  };
  const editTag = (tag: string) => editEach(tag, HLS_URI_ATTRIBUTE, editUri);
  return editEach(editEach(playlist, HLS_URI_LINE, editUri), HLS_TAG_LINE, editTag);
}

function editDash(mpd: string, edit: Edit, address: PlaylistAddress, count: () => void): string {
  const destinationOf = (reference: string): Destination => {
    if (!leadsElsewhere(reference)) return 'base';
    const isOwn = address.isOwn?.(reference) ?? ownReference(reference, address, address.host);
    return isOwn ? 'own' : 'foreign';
  };
  const result = new Splicer(mpd);
  for (const { parts, hasForeignBase } of findDashReferences(mpd, destinationOf, count)) {
    const first = parts[0] as XmlValue;
    const pieces = piecesOfValue(mpd, first);
    const rest = parts.length > 1 ? textOf(parts.slice(1).flatMap((part) => piecesOfValue(mpd, part))) : '';
    const edited = edit(textOf(pieces) + rest, hasForeignBase);
    if (!edited.endsWith(rest)) continue;
    result.replace(first.start, first.end, respell(pieces, edited.slice(0, edited.length - rest.length)));
  }
  return result.finish();
}

function budget(limit: number, message: string): (amount?: number) => void {
  let spent = 0;
  return (amount = 1) => {
    spent += amount;
    if (spent > limit) throw new HttpError('playlist-unusable', message);
  };
}

/**
 * Names a scheme or a host, or starts with an HLS variable that may. Browsers skip white space at a URL's start, drop
 * tabs and line breaks within it, and read "\" as "/".
 */
export const leadsElsewhere = (reference: string): boolean =>
  /^[^!-~]*(?:[a-z][\w+.\t\n\r-]*:|[/\\][\t\n\r]*[/\\]|\{\$)/i.test(reference);

/**
 * Parts a reference that starts with "/" or names the service into its scheme and authority, if any, and the rest.
 * `host` is the viewer's name for the service: "*" names none. The service is at the default ports and at the viewer's.
 * A spelling that players may read in different ways, as with userinfo or a backslash, does not name it.
 */
export function ownReference(reference: string, { hosts }: Pick<Service, 'hosts'>, host: string) {
  if (!leadsElsewhere(reference))
    return reference.startsWith('/') ? { start: undefined, path: reference } : undefined;
  const absolute = parseAbsolute(reference);
  if (!absolute) return undefined;
  const { start, scheme, name, port, path } = absolute;
  const isOwnName = bareHost(name) === bareHost(host) || hosts.includes(bareHost(name));
  const isOwnPort = !port || port === DEFAULT_PORTS[scheme] || host.endsWith(`:${port}`);
  return isOwnName && isOwnPort ? { start, path } : undefined;
}

/** Of an HTTP URL, or one that starts with "//". `start` is all that stands before `path`, which has the query. */
export function parseAbsolute(reference: string) {
  const [, start, scheme = '', name = '', port, path = '/'] = ABSOLUTE_URL.exec(reference) ?? [];
  return start ? { start, scheme: scheme.toLowerCase(), name, port, path } : undefined;
}

/** What goes before a path to name the service at any edge's own address. */
export const hostPrefixOf = (host: string): string =>
  HOST_PREFIX + encodeURIComponent(bareHost(host)).replaceAll('%3A', ':');

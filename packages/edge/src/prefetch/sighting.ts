// What a viewer's request tells about its next ones. A sighting is plain data, since it may go to another process.
import { parseTarget, splitToken } from '@colorcdn/core';
import { readClaims } from '@colorcdn/runtime';
import { announcedIn, type Reference } from '../media/cmcd.ts';
import { isPlaylist } from '../media/nature.ts';
import type { Visit } from '../request/visit.ts';
import type { Head } from '../store/head.ts';

/** Marks a prefetch, as browsers do. */
export const PURPOSE_FIELD = 'sec-purpose';
/** A prefetch is nobody's request, so it has no cookie. Origins often go by these, though. */
const COPIED_FIELDS = ['user-agent', 'accept-language', 'referer'];

/** Who saw what. */
export interface Viewpoint {
  service: string;
  target: string;
  /** The viewer's name for the service. */
  host: string;
  /** What the viewer's token opens, if the service needs one. */
  scope: string | undefined;
  headers: Record<string, string>;
}

export interface SegmentClue {
  kind: 'segment';
  /** Where the viewer's range ended, if it asked for one. */
  end?: number;
  /** Of a media file that can be fetched by slices. */
  length?: number | undefined;
}

export type Clue =
  | SegmentClue
  | { kind: 'announcement'; references: Reference[] }
  /** `stamp` changes when the text does. */
  | { kind: 'playlist'; stamp: string }
  | { kind: 'page' };

export type Sighting<Kind extends Clue = Clue> = Viewpoint & Kind;

export const isPage = ({ headers }: Head): boolean =>
  /^\s*(?:text\/html|application\/xhtml)/i.test(headers['content-type'] ?? '');

/** Known before the answer, so that the next fetches run beside the viewer's own. */
export function cluesInRequest(visit: Visit): Clue[] {
  const references = announcedIn(visit.cmcd, visit.ask.headers);
  const clues: Clue[] = references.length > 0 ? [{ kind: 'announcement', references }] : [];
  return isWhole(visit) && !isPlaylist(visit.ask.path) ? [...clues, { kind: 'segment' }] : clues;
}

export function cluesInAnswer(visit: Visit): Clue[] {
  const { head, spans } = visit.delivered ?? {};
  if (head?.status !== 200) return [];
  const stamp = head.version ?? `${head.length} ${head.bornAt}`;
  if (isPlaylist(visit.ask.path, head.headers['content-type'])) return [{ kind: 'playlist', stamp }];
  if (isPage(head)) return [{ kind: 'page' }];
  const end = spans?.at(-1)?.end;
  if (isWhole(visit) || end === undefined || !head.version) return [];
  return [{ kind: 'segment', end, length: head.kind === 'media' ? head.length : undefined }];
}

export function scopeOf({ request, ask: { service } }: Visit): string | undefined {
  const token = service.signing && splitToken(parseTarget(request.url)?.target ?? '/').token;
  return token && readClaims(token, service.id)?.scope;
}

export function viewpointOf({ request, ask }: Visit, scope: string | undefined): Viewpoint {
  const host = parseTarget(request.url, ask.headers.host)?.host ?? '';
  const headers: Viewpoint['headers'] = { [PURPOSE_FIELD]: 'prefetch' };
  for (const name of COPIED_FIELDS) if (ask.headers[name]) headers[name] = String(ask.headers[name]);
  // A service that takes any host takes nonsense too, and what one viewer's name resolves is used for all.
  const name =
    /^[\w.:[\]-]+$/.test(host) && URL.canParse(`http://${host}`) ? new URL(`http://${host}`).host : 'invalid';
  return { service: ask.service.id, target: ask.target, host: name, scope, headers };
}

/** ffmpeg asks for everything as `bytes=0-`. */
function isWhole({ ranges }: Visit): boolean {
  return !ranges || ranges.some((range) => 'start' in range && range.start === 0 && range.end === Infinity);
}

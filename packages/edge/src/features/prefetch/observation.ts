// What a viewer's request tells about its next ones. An observation is plain data, since it may go to another process.

import { announcedIn, type Reference } from '../../media/cmcd.ts';
import { isPlaylist } from '../../media/file-types.ts';
import type { RequestContext } from '../../request/context.ts';
import type { Head } from '../../store/head.ts';

/** Marks a prefetch, as browsers do. */
export const PURPOSE_FIELD = 'sec-purpose';
/** A prefetch is nobody's request, so it has no cookie. Origins often go by these, though. */
const COPIED_FIELDS = ['user-agent', 'accept-language', 'referer'];

/** Who saw what. */
export interface ViewerRequest {
  service: string;
  target: string;
  /** The viewer's name for the service. */
  host: string;
  /** What the viewer's token opens, if the service needs one. */
  scope: string | undefined;
  headers: Record<string, string>;
}

export interface SegmentHint {
  kind: 'segment';
  /** Where the viewer's range ended, if it asked for one. */
  end?: number;
  /** Of a media file that can be fetched by slices. */
  length?: number | undefined;
}

export type Hint =
  | SegmentHint
  | { kind: 'announcement'; references: Reference[] }
  /** `stamp` changes when the text does. */
  | { kind: 'playlist'; stamp: string }
  | { kind: 'page' };

export type Observation<Kind extends Hint = Hint> = ViewerRequest & Kind;

export const isPage = ({ headers }: Head): boolean =>
  /^\s*(?:text\/html|application\/xhtml)/i.test(headers['content-type'] ?? '');

/** Known before the answer, so that the next fetches run beside the viewer's own. */
export function hintsInRequest(context: RequestContext): Hint[] {
  const references = announcedIn(context.cmcd, context.request.headers);
  const hints: Hint[] = references.length > 0 ? [{ kind: 'announcement', references }] : [];
  return isWhole(context) && !isPlaylist(context.request.path) ? [...hints, { kind: 'segment' }] : hints;
}

export function hintsInAnswer(context: RequestContext): Hint[] {
  const { head, spans } = context.reply.delivered ?? {};
  if (head?.status !== 200) return [];
  const stamp = head.version ?? `${head.length} ${head.bornAt}`;
  if (isPlaylist(context.request.path, head.headers['content-type'])) return [{ kind: 'playlist', stamp }];
  if (isPage(head)) return [{ kind: 'page' }];
  const end = spans?.at(-1)?.end;
  if (isWhole(context) || end === undefined || !head.version) return [];
  return [{ kind: 'segment', end, length: head.kind === 'media' ? head.length : undefined }];
}

export function viewerRequestOf({ request, host, scope }: RequestContext): ViewerRequest {
  const headers: ViewerRequest['headers'] = { [PURPOSE_FIELD]: 'prefetch' };
  for (const name of COPIED_FIELDS) if (request.headers[name]) headers[name] = String(request.headers[name]);
  // A service that takes any host takes nonsense too, and what one viewer's name resolves is used for all.
  const name =
    /^[\w.:[\]-]+$/.test(host) && URL.canParse(`http://${host}`) ? new URL(`http://${host}`).host : 'invalid';
  return { service: request.service.id, target: request.target, host: name, scope, headers };
}

/** ffmpeg asks for everything as `bytes=0-`. */
function isWhole({ ranges }: RequestContext): boolean {
  return !ranges || ranges.some((range) => 'start' in range && range.start === 0 && range.end === Infinity);
}

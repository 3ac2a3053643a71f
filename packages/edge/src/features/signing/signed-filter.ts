import { TOKEN_PREFIX } from '@colorcdn/runtime';
import { dropFields, fieldIn } from '../../http/fields.ts';
import { describesPlaylist, editPlaylist, isWholePlaylist } from '../../media/edit-playlist.ts';
import type { BodyEdit, ResponseFilter } from '../../media/response-filter.ts';
import type { RequestContext } from '../../request/context.ts';
import { anchorStep, baseFor } from './anchor-urls.ts';
import { signStep, signUrl } from './sign-urls.ts';

/** What tells a cache downstream how long it may keep a response. */
const LIFETIMES = /^(?:expires|x-accel-expires|edge-control|(?:.+-)?cache-control)$/;
const KEPT_DIRECTIVES = /\b(?:no-store|no-cache|no-transform|must-revalidate|immutable)\b/gi;
const URL_FIELDS = ['location', 'content-location'];

/** What follows from a token of RFC 9246. */
export interface Admission {
  /** In seconds since 1970. */
  expires: number;
  /** The folder or file within which the edge may prefetch for the viewer. */
  scope: string;
  /** What goes before the paths that the response names. Empty if the token does not travel that way. */
  prefix: string;
  /** The request's own path lacks the prefix, so relative URLs need it too. */
  needsAnchors: boolean;
}

/** Makes a shared response fit the holder of a token that has been checked. */
export class SignedFilter implements ResponseFilter {
  readonly #context: RequestContext;
  readonly #standard: Admission | undefined;

  constructor(context: RequestContext, standard?: Admission) {
    this.#context = context;
    this.#standard = standard;
  }

  isAlike(fields: string[]): boolean {
    const namesUrl = URL_FIELDS.some((name) => fieldIn(fields, name) !== undefined);
    return !namesUrl && !describesPlaylist(this.#context.request.path, fields);
  }

  edit(status: number, fields: string[]): BodyEdit | undefined {
    const { request, method, token, host } = this.#context;
    const names = { hosts: request.service.hosts, host };
    const { prefix = TOKEN_PREFIX + token, needsAnchors = false } = this.#standard ?? {};
    makePrivate(fields);
    for (let at = 0; at < fields.length; at += 2) {
      if (!URL_FIELDS.includes(fields[at] as string)) continue;
      const url = fields[at + 1] as string;
      fields[at + 1] = signUrl(needsAnchors ? baseFor(url, request.path) + url : url, names, prefix);
    }
    if (!isWholePlaylist(request.path, status, fields)) return undefined;
    const query = request.target.slice(request.path.length);
    const steps = needsAnchors ? [anchorStep(request.path), signStep(names)] : [signStep(names)];
    return editPlaylist(method, fields, { steps, query, values: { token: prefix } });
  }
}

/** No shared cache may keep the response, and the viewer's own goes by max-age alone. */
function makePrivate(fields: string[]): void {
  const given = fieldIn(fields, 'cache-control') ?? '';
  const maxAge = /\bmax-age="?(\d+)/i.exec(given)?.[1] ?? 0;
  dropFields(fields, LIFETIMES);
  fields.push(
    'cache-control',
    ['private', `max-age=${maxAge}`, ...(given.match(KEPT_DIRECTIVES) ?? [])].join(', '),
  );
}
